import { join } from "node:path";
import { Failure } from "../errors.ts";
import { statOf } from "../files.ts";
import { quote } from "../text.ts";
import { type GitCall, type GitResult, runGit } from "./git-command.ts";

export interface Revision {
  id: string;
  date: string;
  author: string;
  message: string;
}

export interface Commit {
  path: string;
  message: string;
  author: string;
  /** Epoch milliseconds. */
  deadline: number;
  withoutHooks?: boolean;
}

type Options = Partial<Pick<GitCall, "environment" | "deadline" | "isDone">>;

export const GIT_MILLISECONDS = 30_000;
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
  async commit({ path, message, author, deadline, withoutHooks }: Commit): Promise<string | null> {
    if (!await this.#hasRepository()) await this.#git(["init", "--quiet"]);
    const exists = statOf(join(this.directory, path)) !== undefined;
    await this.#git(
      exists ? ["add", "--", path] : ["rm", "--cached", "--ignore-unmatch", "--", path],
      { deadline },
    );
    if (await this.#succeeds(["diff", "--cached", "--quiet", "--", path])) return null;

    const hasIdentity = await this.#succeeds(["config", "user.email"]) &&
      await this.#succeeds(["config", "user.name"]);
    const before = await this.#head();
    const hooks = withoutHooks ? ["-c", "core.hooksPath=/dev/null"] : [];
    await this.#git([...hooks, "commit", "--quiet", "--only", `--message=${message}`, "--", path], {
      environment: {
        GIT_AUTHOR_NAME: author,
        GIT_AUTHOR_EMAIL: author.includes("@") ? author : `${author}@webact.invalid`,
        ...hasIdentity
          ? {}
          : { GIT_COMMITTER_NAME: "Webact", GIT_COMMITTER_EMAIL: "webact@webact.invalid" },
      },
      deadline,
      // A post-commit hook, which may push, is no reason to keep anyone waiting.
      isDone: async () => await this.#head() !== before,
    });
    return await this.#head();
  }

  /** Whether the last commit has the file as it is now. */
  async holds(path: string): Promise<boolean> {
    const [now, committed] = await Promise.all([
      this.#run(["hash-object", "--", path]),
      this.#run(["rev-parse", "--quiet", "--verify", `HEAD:./${path}`]),
    ]);
    return committed.success && decode(now.stdout) === decode(committed.stdout);
  }

  /** Newest first. */
  async history(path: string): Promise<Revision[]> {
    if (!this.active || !await this.#hasRepository()) return [];
    if (await this.#head() === null) return [];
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

  /** Null before the first commit. Throws for a repository that git cannot read. */
  async #head(): Promise<string | null> {
    const { success, stdout, said } = await this.#run(["rev-parse", "--quiet", "--verify", "HEAD"]);
    if (!success && said) throw new Failure("conflict", `git cannot read the repository: ${said}`);
    return success ? decode(stdout).trim() : null;
  }

  async #succeeds(args: string[]): Promise<boolean> {
    return (await this.#run(args)).success;
  }

  async #git(args: string[], options?: Options): Promise<Uint8Array> {
    const { success, stdout, said } = await this.#run(args, options);
    if (success) return stdout;
    const command = args.find((word) => /^[a-z][a-z-]+$/.test(word));
    throw new Failure("conflict", `git ${command} failed: ${said || "no reason given"}`);
  }

  #run(
    args: string[],
    { environment, deadline = Date.now() + GIT_MILLISECONDS, isDone }: Options = {},
  ): Promise<GitResult> {
    const { directory } = this;
    return runGit({
      args,
      directory,
      environment: { ...this.environment(), ...environment },
      deadline,
      isDone,
    });
  }
}

function decode(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes);
}
