// The entry point of reference.js, the API reference.
import swaggerUi from "swagger-ui-dist/swagger-ui-bundle.js";
import { APP_NAME, BASE_PATH } from "./lib/page.ts";
import { dark } from "./lib/theme.ts";

const applyTheme = (): boolean =>
  document.documentElement.classList.toggle("dark-mode", dark.value);
applyTheme();
dark.listen(applyTheme);

const back = Object.assign(document.createElement("a"), {
  href: `${BASE_PATH}/app`,
  textContent: `‹ ${APP_NAME}`,
});
const navigation = document.createElement("nav");
navigation.append(back);
document.body.prepend(navigation);
document.getElementById("root")?.setAttribute("role", "main");
document.title = `API · ${APP_NAME}`;

(swaggerUi as unknown as (options: object) => void)({
  dom_id: "#root",
  url: `${BASE_PATH}/api/v1/openapi.json`,
  // The default would send the document's address to a public validator.
  validatorUrl: null,
  defaultModelsExpandDepth: -1,
});
