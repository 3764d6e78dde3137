import { join } from "node:path";
import { causeOf, Failure } from "../errors.ts";
import { statOf } from "../files.ts";
import { quote } from "../text.ts";

export interface Revision {
  id: string;
  date: string;
  author: string;
  message: string;
}

const TIMEOUT_MILLISECONDS = 30_000;
const MAX_REVISIONS = 200;

/** The script directory's repository. Paths are relative to that directory. */
export class Git {
  /** `enabled` undefined means: when the directory is the top of a work tree. */
  constructor(
    private readonly directory: string,
    private readonly enabled: boolean | undefined,
    private readonly environment: () => Record<string, string>,
  ) {}

  get active(): boolean {
    return this.enabled ?? statOf(join(this.directory, ".git")) !== undefined;
  }

  /** Commits this path alone, leaving other staged work staged. Null if it had not changed. */
  async commit(path: string, message: string, author: string): Promise<string | null> {
    if (!await this.#hasRepository()) await this.#git(["init", "--quiet"]);
    const exists = statOf(join(this.directory, path)) !== undefined;
    await this.#git(
      exists ? ["add", "--", path] : ["rm", "--cached", "--ignore-unmatch", "--", path],
    );
    if (await this.#succeeds(["diff", "--cached", "--quiet", "--", path])) return null;

    const hasIdentity = await this.#succeeds(["config", "user.email"]) &&
      await this.#succeeds(["config", "user.name"]);
    await this.#git(["commit", "--quiet", "--only", `--message=${message}`, "--", path], {
      GIT_AUTHOR_NAME: author,
      GIT_AUTHOR_EMAIL: author.includes("@") ? author : `${author}@webact.invalid`,
      ...hasIdentity
        ? {}
        : { GIT_COMMITTER_NAME: "Webact", GIT_COMMITTER_EMAIL: "webact@webact.invalid" },
    });
    return decode(await this.#git(["rev-parse", "HEAD"])).trim();
  }

  /** Newest first. */
  async history(path: string): Promise<Revision[]> {
    if (!this.active || !await this.#hasRepository()) return [];
    if (!await this.#succeeds(["rev-parse", "--verify", "HEAD"])) return [];
    const format = "--format=%H%n%aI%n%an%n%B";
    const log = await this.#git(
      ["log", "-z", "--no-show-signature", `--max-count=${MAX_REVISIONS}`, format, "--", path],
    );
    return decode(log).split("\0").filter(Boolean).map((record) => {
      const [id = "", date = "", author = "", ...message] = record.split("\n");
      return { id, date: new Date(date).toISOString(), author, message: message.join("\n").trim() };
    });
  }

  async content(path: string, revision: string): Promise<Uint8Array<ArrayBuffer>> {
    if (!/^[0-9a-f]{4,64}$/i.test(revision)) {
      throw new Failure("bad-request", `Revision ${quote(revision)} is not a commit id`);
    }
    const blob = this.active && await this.#run(["cat-file", "blob", `${revision}:./${path}`]);
    if (blob && blob.success) return blob.stdout;
    throw new Failure("not-found", `There is no revision ${revision} of ${quote(path)}`);
  }

  async #hasRepository(): Promise<boolean> {
    return statOf(join(this.directory, ".git")) !== undefined ||
      await this.#succeeds(["rev-parse", "--git-dir"]);
  }

  async #succeeds(args: string[]): Promise<boolean> {
    return (await this.#run(args)).success;
  }

  async #git(args: string[], variables?: Record<string, string>): Promise<Uint8Array> {
    const { success, signal, stdout, stderr } = await this.#run(args, variables);
    if (success) return stdout;
    const said = (decode(stderr) || decode(stdout)).trim().replace(/\s+/g, " ").slice(0, 500);
    throw new Failure("conflict", `git ${args[0]} failed: ${said || signal || "no reason given"}`);
  }

  async #run(args: string[], variables: Record<string, string> = {}): Promise<Deno.CommandOutput> {
    // Inherited from a git hook, these would point git at some other repository.
    const inherited = Object.entries(this.environment())
      .filter(([name]) => !/^GIT_(DIR|WORK_TREE|INDEX_FILE)$/.test(name));
    try {
      return await new Deno.Command("git", {
        args: ["--literal-pathspecs", ...args],
        cwd: this.directory,
        clearEnv: true,
        env: { ...Object.fromEntries(inherited), ...variables },
        stdin: "null",
        signal: AbortSignal.timeout(TIMEOUT_MILLISECONDS),
      }).output();
    } catch (error) {
      throw new Failure("conflict", `Cannot run git: ${causeOf(error)}`);
    }
  }
}

function decode(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes);
}
