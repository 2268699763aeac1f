// Certificates made afresh for each run, so that no private key is kept in the repository.
import { generateKeyPairSync, sign } from "node:crypto";

function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const sequence = (...parts) => der(0x30, ...parts);
const oid = (hex) => der(0x06, Buffer.from(hex, "hex"));
const extension = (id, value) => sequence(oid(id), der(0x04, value));
const commonName = (name) => sequence(der(0x31, sequence(oid("550403"), der(0x0c, name))));
const newKeys = () => generateKeyPairSync("ec", { namedCurve: "prime256v1" });

const ECDSA_SHA256 = sequence(oid("2a8648ce3d040302"));
const VERSION_3 = der(0xa0, der(0x02, [2]));
const VALIDITY = sequence(der(0x17, "200101000000Z"), der(0x18, "20991231000000Z"));
const IS_AUTHORITY = extension("551d13", sequence(der(0x01, [0xff])));
const NAMES_LOCALHOST = extension("551d11", sequence(der(0x82, "localhost")));

function certificate(subject, issuer, serial, purpose) {
  const body = sequence(
    VERSION_3,
    der(0x02, [serial]),
    ECDSA_SHA256,
    commonName(issuer.name),
    VALIDITY,
    commonName(subject.name),
    subject.publicKey.export({ type: "spki", format: "der" }),
    der(0xa3, sequence(purpose)),
  );
  const signed = sequence(body, ECDSA_SHA256, der(0x03, [0], sign("sha256", body, issuer.privateKey)));
  const lines = signed.toString("base64").replace(/.{1,64}/g, "$&\n");
  return `-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`;
}

/** A new authority (`ca`), and a server's `cert` and `key` that are good for localhost but not for 127.0.0.1. */
export function createCertificates(name = "Test authority") {
  const authority = { name, ...newKeys() };
  const server = { name: "localhost", ...newKeys() };
  return {
    ca: certificate(authority, authority, 1, IS_AUTHORITY),
    cert: certificate(server, authority, 2, NAMES_LOCALHOST),
    key: server.privateKey.export({ type: "pkcs8", format: "pem" }),
  };
}
