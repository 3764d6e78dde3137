import process from "node:process";

/** An address, or one with a prefix length such as `10.0.0.0/8`. */
export function isNetwork(text: string): boolean {
  const [, address = "", prefix = "0"] = /^([^/]+)(?:\/(\d+))?$/.exec(text) ?? [];
  const version = process.getBuiltinModule("node:net").isIP(address);
  return version !== 0 && Number(prefix) <= (version === 4 ? 32 : 128);
}

export function networkMatcher(networks: readonly string[]): (address: string) => boolean {
  const { BlockList, isIP } = process.getBuiltinModule("node:net");
  const family = (address: string): "ipv4" | "ipv6" => isIP(address) === 4 ? "ipv4" : "ipv6";
  const list = new BlockList();
  for (const network of networks) {
    const [address = "", prefix] = network.split("/");
    if (prefix === undefined) list.addAddress(address, family(address));
    else list.addSubnet(address, Number(prefix), family(address));
  }
  return (address) => isIP(address) !== 0 && list.check(address, family(address));
}
