import { Buffer } from "node:buffer";
import { randomBytes, scrypt, timingSafeEqual } from "node:crypto";
import { sha256 } from "../../engine/base/sha256.ts";

export const TOKEN_PREFIX = "webact_";

interface Cost {
  ln: number;
  r: number;
  p: number;
}

/** 32 MiB for each hash, which a small board can spare; p makes up the work. */
const COST: Cost = { ln: 15, r: 8, p: 3 };
const MAX_MEMORY = 256 * 1024 * 1024;
const PASSWORD_HASH =
  /^\$scrypt\$ln=([1-9]\d?),r=([1-9]\d?),p=([1-9]\d?)\$([\w+/-]{8,})\$([\w+/-]{43})$/;

/** Takes the same time wherever the two differ, and whatever their lengths. */
export function sameSecret(a: string, b: string): boolean {
  return timingSafeEqual(Buffer.from(sha256(a)), Buffer.from(sha256(b)));
}

export function newToken(): string {
  return TOKEN_PREFIX + randomBytes(32).toString("base64url");
}

export function hashToken(token: string): string {
  return `sha256:${sha256(token)}`;
}

/** In the PHC string format. */
export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16);
  const encode = (bytes: Buffer): string => bytes.toString("base64").replace(/=+$/, "");
  const key = await derive(password, salt, COST);
  return `$scrypt$ln=${COST.ln},r=${COST.r},p=${COST.p}$${encode(salt)}$${encode(key)}`;
}

export function isPasswordHash(text: string): boolean {
  return parseHash(text) !== undefined;
}

export async function verifyPassword(password: string, hash: string): Promise<boolean> {
  const parsed = parseHash(hash);
  return parsed !== undefined &&
    timingSafeEqual(await derive(password, parsed.salt, parsed), parsed.key);
}

function parseHash(text: string): (Cost & { salt: Buffer; key: Buffer }) | undefined {
  const [, ln, r, p, salt, key] = PASSWORD_HASH.exec(text) ?? [];
  if (!salt || !key || 128 * 2 ** Number(ln) * Number(r) > MAX_MEMORY) return undefined;
  return {
    ln: Number(ln),
    r: Number(r),
    p: Number(p),
    salt: Buffer.from(salt, "base64"),
    key: Buffer.from(key, "base64"),
  };
}

function derive(password: string, salt: Buffer, { ln, r, p }: Cost): Promise<Buffer> {
  const options = { N: 2 ** ln, r, p, maxmem: 2 * MAX_MEMORY };
  return new Promise((resolve, reject) =>
    // Keyboards differ in whether "é" is one character or two.
    scrypt(password.normalize("NFC"), salt, 32, options, (error, key) =>
      error ? reject(error) : resolve(key))
  );
}

export function splitAuthorization(header: string): { scheme: string; value: string } {
  const [, scheme = "", value = ""] = /^(\S+) *(.*)$/.exec(header) ?? [];
  return { scheme: scheme.toLowerCase(), value };
}

export function splitBasic(value: string): { name: string; password: string } {
  const [name = "", ...rest] = Buffer.from(value, "base64").toString().split(":");
  return { name, password: rest.join(":") };
}

/** The Bearer token or the Basic password of an Authorization header. */
export function credentialsIn(authorization = ""): string[] {
  const { scheme, value } = splitAuthorization(authorization);
  if (scheme === "basic") return [splitBasic(value).password];
  return scheme === "bearer" ? [Buffer.from(value, "latin1").toString()] : [];
}
