import assert from "node:assert/strict";
import { browserTest, button, link, sees, seriousAxeFindings } from "../../support/browser.ts";
import { startSignOn } from "../../support/provider.ts";
import { sh } from "../../support/webact.ts";

browserTest(
  "single sign-on leads back to the page that was asked for, or says that there is no role",
  async (page, { expectErrors }) => {
    expectErrors(/40[13]/);
    await using signOn = await startSignOn({
      accounts: {
        stranger: { preferred_username: "<b>stranger" },
        developer: { preferred_username: "dev", groups: ["developers"] },
      },
      oidc: { roles: { operator: ["developers"] }, label: "Company account" },
      scripts: { deploy: sh('echo "for $WEBACT_USER"', "Access: @developers") },
      subPath: "/tools/webact",
    });
    await signOn.startProvider();
    const asked = `${signOn.baseUrl}app#/show/deploy`;
    const signInAs = async (account) => {
      await page.goto(asked);
      await link(page, "Company account").click();
      await link(page, account).click();
    };
    await signInAs("stranger");
    await sees(page, /<b>stranger.*none of your groups has a role/);
    assert.deepEqual(await seriousAxeFindings(page), []);

    await page.context().clearCookies();
    await signInAs("developer");
    await page.waitForURL(asked);
    await button(page, "Run").click();
    await sees(page, /for dev \(oidc:/);
    await button(page, "Sign out").click();
    await link(page, "Company account").waitFor();
  },
);
