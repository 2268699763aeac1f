import { isUtf8 } from "node:buffer";
import fc from "fast-check";
import { createDecoder, TablestoreError } from "tablestore-tunnel/decoder";
import { describe, expect, test } from "vitest";
import { deleteAll, deleteOne, encodePage, put, record } from "./encode.js";
import { expectColumnsToAgree } from "./model.js";

const seeded = (numRuns) => ({
  seed: Number(process.env.SEED ?? 20261221),
  numRuns: numRuns * Number(process.env.RUNS ?? 1),
});
const TYPES = ["bigint", "int", "smallint", "tinyint", "double", "float", "boolean", "varchar", "varbinary"];
const NAMES = [
  "a",
  "A",
  "__proto__",
  "ten_letter",
  "ten_letters",
  "a_long_shared_prefix_1",
  "a_long_shared_prefix_2",
];

const name = fc.constantFrom(...NAMES);
const int64 = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n);
const nearPowerOfTwo = fc
  .tuple(fc.constantFrom(7n, 15n, 24n, 31n, 53n), fc.bigInt(-1n, 1n), fc.constantFrom(1n, -1n))
  .map(([bits, step, sign]) => sign * 2n ** bits + step);
const value = fc.oneof(
  int64,
  nearPowerOfTwo,
  fc.double(),
  fc.boolean(),
  fc.string({ maxLength: 40, size: "max" }),
  fc.string({ unit: "binary", maxLength: 100, size: "max" }),
  fc.uint8Array({ maxLength: 300, size: "max" }),
);
const stamp = fc.oneof({ arbitrary: fc.bigInt(0n, 2n), weight: 5 }, fc.bigInt(0n, 2n ** 63n - 1n));
const cell = fc.oneof(
  { arbitrary: fc.tuple(name, value, stamp).map((parts) => put(...parts)), weight: 6 },
  fc.tuple(name, stamp).map((parts) => deleteOne(...parts)),
  name.map(deleteAll),
);
const records = fc.array(
  fc
    .record(
      {
        OtsRecordType: fc.constantFrom("PUT", "UPDATE", "DELETE"),
        OtsRecordTimestamp: int64,
        PrimaryKey: fc.tuple(value.map((Value) => ({ ColumnName: "key", Value }))),
        Columns: fc.array(cell, { maxLength: 12, size: "max" }),
        OriginColumns: fc.array(cell, { minLength: 1, maxLength: 3 }),
        Epoch: fc.nat(),
        RowIndex: fc.nat(),
      },
      { requiredKeys: ["OtsRecordType", "OtsRecordTimestamp", "PrimaryKey", "Columns", "Epoch", "RowIndex"] },
    )
    .map((fields) => ({ ...fields })),
  { maxLength: 20, size: "max" },
);
const columns = fc
  .array(fc.tuple(fc.constantFrom("key", ...NAMES), fc.constantFrom(...TYPES), fc.boolean()), {
    maxLength: 9,
  })
  .map((picks) =>
    Object.fromEntries(
      picks.map(([from, type, renamed], index) => [renamed ? `c${index}` : from, { type, from }]),
    ),
  );

const VALUES = {
  bigint: int64,
  int: nearPowerOfTwo,
  double: fc.double(),
  boolean: fc.boolean(),
  varchar: fc.string({ unit: "binary", maxLength: 14, size: "max" }),
  varbinary: fc.uint8Array({ maxLength: 100, size: "max" }),
};

/** Rows that have the same cells, as the decoder's short cuts expect, but for a few. */
const likeRows = fc
  .array(fc.constantFrom(...Object.keys(VALUES)), { maxLength: NAMES.length, size: "max" })
  .chain((types) => {
    const row = fc.tuple(fc.nat(), stamp, ...types.map((type) => VALUES[type])).map(([id, at, ...values]) =>
      record(
        id,
        values.map((value, index) => put(NAMES[index], value, at)),
      ),
    );
    const oddities = fc.array(fc.tuple(fc.nat(), fc.nat(7), fc.nat(1), fc.array(cell, { maxLength: 1 })), {
      maxLength: 2,
    });
    return fc.tuple(fc.array(row, { minLength: 40, maxLength: 70 }), oddities).map(([written, oddities]) => {
      for (const [row, at, removed, added] of oddities)
        written[row % written.length].Columns.splice(at, removed, ...added);
      return {
        written,
        columns: Object.fromEntries([["id", "bigint"], ...types.map((type, index) => [NAMES[index], type])]),
      };
    });
  });

describe.each([true, false])("simd: %s", (simd) => {
  test("records round-trip whatever is declared, and columns agree with them", async () => {
    const property = fc.asyncProperty(
      fc.tuple(records, records),
      columns,
      fc.boolean(),
      async (pages, columns, ignoreDelete) => {
        const decoder = await createDecoder({ simd, columns, ignoreDelete, onMismatch: "null" });
        for (const written of pages) {
          const batch = decoder.decode(encodePage(written));
          const kept = written.filter(({ OtsRecordType }) => !ignoreDelete || OtsRecordType !== "DELETE");
          expect(batch.records()).toStrictEqual(kept);
          expect(batch.recordCount).toBe(written.length);
          expectColumnsToAgree(batch, kept);
        }
      },
    );
    await fc.assert(property, seeded(120));
  });

  test("rows that are alike round-trip, and any damage to them gives what the general path gives", async () => {
    // A second version of a declared column has the whole page read again, without short cuts.
    const twoVersions = record(0, [put("twice", 1n, 1n), put("twice", 2n, 2n)]);
    const general = await createDecoder({ simd: !simd, columns: { twice: "bigint" } });
    const outcome = (decoder, page) => {
      try {
        return decoder.decode(page).records();
      } catch ({ message }) {
        return message;
      }
    };
    const flips = fc.array(fc.noBias(fc.tuple(fc.nat(), fc.nat(7))), { minLength: 25, maxLength: 25 });
    const property = fc.asyncProperty(likeRows, flips, async ({ written: alike, columns }, flips) => {
      const decoder = await createDecoder({ simd, columns, onMismatch: "null" });
      const undeclared = await createDecoder({ simd, columns: { id: "bigint" } });
      const written = [...alike, twoVersions];
      const page = encodePage(written);
      for (const batch of [decoder.decode(page), decoder.decode(page)]) {
        expect(batch.records()).toStrictEqual(written);
        expectColumnsToAgree(batch, written);
      }
      for (const [at, bit] of flips) {
        const damaged = page.slice();
        damaged[at % page.length] ^= 1 << bit;
        const expected = outcome(general, damaged);
        expect(outcome(decoder, damaged)).toEqual(expected);
        expect(outcome(undeclared, damaged)).toEqual(expected);
      }
    });
    await fc.assert(property, seeded(40));
  });

  test("a page with changed or missing bytes decodes or throws our error, and the decoder still works", async () => {
    const columns = Object.fromEntries(NAMES.map((name, index) => [name, TYPES[index + 2]]));
    const decoder = await createDecoder({ simd, columns, onMismatch: "null" });
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(3), fc.uint8Array({ maxLength: 4 })), {
      minLength: 1,
      maxLength: 3,
    });
    const property = fc.property(
      records,
      fc.array(edits, { minLength: 30, maxLength: 30 }),
      (written, attempts) => {
        const page = encodePage(written);
        for (const attempt of attempts) {
          const bytes = [...page];
          for (const [at, count, added] of attempt)
            bytes.splice(at % page.length, count || added.length, ...added);
          try {
            const batch = decoder.decode(Uint8Array.from(bytes));
            expect(batch.records()).toHaveLength(batch.rows().length);
          } catch (error) {
            expect(error).toBeInstanceOf(TablestoreError);
            expect(["MalformedPage", "ChecksumMismatch"]).toContain(error.code);
            expect(error.offset).toBeLessThanOrEqual(bytes.length);
          }
        }
        expect(decoder.decode(page).records()).toStrictEqual(written);
      },
    );
    await fc.assert(property, seeded(60));
  });

  test("text is accepted just when it is UTF-8, wherever a sequence falls in a block", async () => {
    const decoder = await createDecoder({ simd, columns: { v: "varchar" }, onMismatch: "null" });
    const leads = [
      0x7f, 0x80, 0xbf, 0xc0, 0xc1, 0xc2, 0xdf, 0xe0, 0xe1, 0xec, 0xed, 0xee, 0xef, 0xf0, 0xf1, 0xf3, 0xf4,
      0xf5, 0xff,
    ];
    const seconds = [0x41, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc2];
    const tails = [[], [0x80], [0x41], [0xbf, 0x80], [0x80, 0x41], [0x80, 0x80, 0x80]];
    const sequences = leads.flatMap((lead) => [
      [lead],
      ...seconds.flatMap((second) => tails.map((tail) => [lead, second, ...tail])),
    ]);
    for (const [before, after] of [
      [0, 0],
      [20, 0],
      [3, 13],
      [3, 14],
      [3, 15],
      [0, 16],
      [9, 40],
    ]) {
      const texts = sequences.map((bytes) =>
        Buffer.from([...Array(before).fill(97), ...bytes, ...Array(after).fill(98)]),
      );
      const batch = decoder.decode(encodePage(texts.map((text) => record(1, [put("v", { text })]))));
      expect(batch.columns.v.toArray()).toStrictEqual(
        texts.map((text) => (isUtf8(text) ? text.toString() : null)),
      );
    }
  });
});
