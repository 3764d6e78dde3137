// Deno has read the variables that head.sh set for it. Scripts get them as they were before.
for (const [key, former] of Object.entries(Deno.env.toObject())) {
  const [, name] = /^WEBACT_FORMER_(.+)/.exec(key) ?? [];
  if (!name) continue;
  Deno.env.delete(key);
  // An "=" before the value tells an empty variable from an unset one.
  if (former) Deno.env.set(name, former.slice(1));
  else Deno.env.delete(name);
}

await import("./webact.mjs");
