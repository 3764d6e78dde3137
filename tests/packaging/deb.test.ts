import assert from "node:assert/strict";
import { outputOf, temporaryDirectory, testWith } from "../support/machine.ts";
import { build, isRoot } from "./build.ts";

/** Copy-on-write over the machine's root, in memory, with its own processes, network and /run. */
const IN_SCRATCH_ROOT = `set -e
mount -t tmpfs none "$1" && cd "$1" && mkdir upper work root
mount -t overlay -o lowerdir=/,upperdir=upper,workdir=work none root
mount -t tmpfs none root/run && mount -t proc none root/proc && mount --rbind /dev root/dev
cp "$2" root/run/webact.deb
exec chroot root sh -ec "$3"`;

const LIFE = `
dpkg -i /run/webact.deb >&2
stat -c '%U:%G %a %n' /etc/webact/config.jsonc /var/lib/webact /var/lib/webact/scripts/*
readlink /etc/systemd/system/multi-user.target.wants/webact.service

ip link set lo up
start=$(sed -n 's/^ExecStart=//p' /lib/systemd/system/webact.service)
setpriv --reuid=webact --regid=webact --init-groups env -i HOME=/var/lib/webact $start &
curl -fsS --noproxy '*' --retry 60 --retry-delay 1 --retry-connrefused \\
  http://127.0.0.1:8011/api/v1/scripts/hello.sh/runsync
kill $! && wait $!

echo '// mine' >> /etc/webact/config.jsonc
mv /var/lib/webact/scripts/hello.sh /var/lib/webact/scripts/mine.sh
dpkg -i /run/webact.deb >&2
tail -n 1 /etc/webact/config.jsonc
stat -c '%G %a' /etc/webact/config.jsonc

dpkg --purge webact >&2
for path in /usr/bin/webact /etc/webact /etc/systemd/system/*/webact.service \\
  /var/lib/webact/scripts/* /var/lib/webact/data/.webact/webact.db; do
  if [ -e "$path" ] || [ -L "$path" ]; then echo "left $path"; fi
done

# As the mount point of a volume is.
rm -r /var/lib/webact && mkdir /var/lib/webact
dpkg -i /run/webact.deb >&2
stat -c '%U %n' /var/lib/webact /var/lib/webact/scripts`;

testWith(["dpkg-deb", "ip", "curl"], "the Debian package", async (test) => {
  using directory = temporaryDirectory();
  // Only the self-unpacking file beside the package goes through gzip, and that has its own tests.
  directory.write("bin/gzip", "#!/bin/sh\nexec cat\n", 0o755);
  const env = { PATH: `${directory.at("bin")}:${Deno.env.get("PATH")}` };
  const { code, stderr } = await build("deb", directory, ["--self-unpacking"], env);
  assert.equal(code, 0, stderr);
  const deb = directory.at(directory.list(".").find((name) => name.endsWith(".deb")));

  await test.step("is named for its version, and holds the examples and the completion", async () => {
    const format = "--showformat=${Package}_${Version}_${Architecture}.deb";
    assert.equal(deb, directory.at(await outputOf(["dpkg-deb", "--show", format, deb])));
    const contents = await outputOf(["dpkg-deb", "--contents", deb]);
    assert.match(contents, /^-rwxr-xr-x root\/root .*\/usr\/share\/webact\/examples\/backup.sh$/m);
    assert.match(contents, /^-rw-r--r-- root\/root .*\/bash-completion\/completions\/webact$/m);
  });

  await test.step({
    name:
      "in a scratch root, serves, keeps its config, and leaves scripts and history (needs root)",
    ignore: !isRoot,
    async fn() {
      Deno.mkdirSync(directory.at("scratch"));
      const unshare = ["unshare", "--mount", "--net", "--pid", "--fork"];
      const said = await outputOf(
        [...unshare, "sh", "-c", IN_SCRATCH_ROOT, "sh", directory.at("scratch"), deb, LIFE],
        { clearEnv: true, env: { PATH: "/usr/sbin:/usr/bin:/sbin:/bin" } },
      );
      assert.deepEqual(said.split("\n"), [
        "root:webact 640 /etc/webact/config.jsonc",
        "webact:webact 750 /var/lib/webact",
        "webact:webact 755 /var/lib/webact/scripts/hello.sh",
        "/lib/systemd/system/webact.service",
        "Hello, world!",
        "// mine",
        "webact 640",
        "left /var/lib/webact/scripts/mine.sh",
        "left /var/lib/webact/data/.webact/webact.db",
        "webact /var/lib/webact",
        "webact /var/lib/webact/scripts",
      ]);
    },
  });
});
