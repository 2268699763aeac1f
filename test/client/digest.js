import { createHash } from "node:crypto";

/** The same for the same orders, in any order. */
export function digestOf(rows) {
  const lines = rows.map(({ order_id, amount, city }) => `${order_id} ${amount} ${city}\n`).sort();
  return `${rows.length} ${createHash("sha256").update(lines.join("")).digest("hex")}`;
}
