import { compileMaker } from "../decoder/plain-objects.ts";
import type { UnknownRow } from "../schema/row.ts";
import type { SlotValue } from "./values.ts";

export type ObjectBuilder = (values: readonly SlotValue[]) => UnknownRow;

/** Makes objects whose properties are read from those indexes of an array, with null for undefined. */
export function objectBuilder(properties: readonly { name: string; index: number }[]): ObjectBuilder {
  const code = properties.map(({ name, index }) => [name, `values[${index}] ?? null`] as const);
  return (
    compileMaker<ObjectBuilder>("values", code) ??
    ((values) => Object.fromEntries(properties.map(({ name, index }) => [name, values[index] ?? null])))
  );
}
