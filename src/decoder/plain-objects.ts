/** A function with more properties than this is too big for the engines to optimise. */
const MAX_PROPERTIES = 256;

/**
 * Turns a function that fills `this` into a constructor of plain objects. A literal would do, but V8 sees a page's
 * worth of one literal's objects outlive a collection, and from then on makes them all in its old generation.
 * That costs three times as much.
 */
export function plainConstructor<T, A extends unknown[]>(
  fill: (this: T, ...values: A) => void,
): new (
  ...values: A
) => T {
  fill.prototype = Object.prototype;
  return fill as unknown as new (
    ...values: A
  ) => T;
}

/** Code for a statement that declares `Plain`, and for an expression that makes one object. */
function codeFor(properties: readonly (readonly [string, string])[]): { setUp: string; object: string } {
  // Assigning an inherited name may call a setter, or fail where the prototype is frozen.
  if (properties.some(([name]) => name in Object.prototype)) {
    const pairs = properties.map(([name, code]) => `[${JSON.stringify(name)}]: ${code}`);
    return { setUp: "", object: `{ ${pairs.join(", ")} }` };
  }
  const parameters = properties.map((_, index) => `p${index}`).join(", ");
  const fill = properties.map(([name], index) => `this[${JSON.stringify(name)}] = p${index};`).join(" ");
  return {
    setUp: `const Plain = plainConstructor(function (${parameters}) { ${fill} });`,
    object: `new Plain(${properties.map(([, code]) => code).join(", ")})`,
  };
}

/**
 * Compiles a function around an expression that makes an object. That gives every object one shape, and is several
 * times quicker than a loop. `properties` pairs names with code; names enter the code only as JSON strings.
 * Returns undefined if there are too many, or where code generation from strings is forbidden.
 */
export function compileMaker<F>(
  parameters: string,
  properties: readonly (readonly [name: string, code: string])[],
  bodyAround = (object: string) => `return ${object};`,
): F | undefined {
  if (properties.length > MAX_PROPERTIES) return undefined;
  const { setUp, object } = codeFor(properties);
  try {
    const source = `${setUp} return (${parameters}) => { ${bodyAround(object)} };`;
    return new Function("plainConstructor", source)(plainConstructor) as F;
  } catch {
    return undefined;
  }
}
