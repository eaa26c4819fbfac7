import { BlockList, isIP } from "node:net";
import { InputError } from "../../base/errors.js";

const LISTEN = /^(?:(?:\[(?<v6>[^\]]+)\]|(?<name>[\w.-]*)):)?(?<port>\d{1,5})$/;

const loopback = new BlockList();
loopback.addSubnet("127.0.0.0", 8);
loopback.addAddress("::1", "ipv6");

export const isLoopback = (address: string) => loopback.check(address, isIP(address) === 6 ? "ipv6" : "ipv4");

/** Reads the value of `--listen`. Without a host it means loopback. */
export function parseListen(listen: string): { host: string; port: number } {
  const { v6, name = "", port } = LISTEN.exec(listen)?.groups ?? {};
  // The resolver would read "0" as 0.0.0.0, and so open the page to the network.
  const isBadHost = v6 ? isIP(v6) !== 6 : /^([\d.]+|0x.*)$/i.test(name) && isIP(name) !== 4;
  if (port === undefined || Number(port) > 65535 || isBadHost) {
    throw new InputError(
      `--listen cannot use ${JSON.stringify(listen)}`,
      "give PORT or HOST:PORT, such as 9100, 127.0.0.1:9100 or [::1]:9100",
    );
  }
  return { host: v6 ?? (name || "127.0.0.1"), port: Number(port) };
}

/**
 * A web page can point a name of its own at 127.0.0.1 and then read what is served there. Its requests still carry
 * that name, so only addresses, "localhost" and the name given to `--listen` are let in.
 */
export function isOwnHost(header: string | undefined, listenHost: string): boolean {
  if (header === undefined) return true; // no browser leaves it out
  const name = header
    .replace(/:\d*$/, "")
    .replace(/^\[(.*)\]$/, "$1")
    .toLowerCase();
  return isIP(name) !== 0 || name === "localhost" || name === listenHost.toLowerCase();
}
