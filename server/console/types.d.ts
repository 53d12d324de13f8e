// The API's types are generated from its OpenAPI file, so the console is checked against it.
type Schemas = import("taxicab-api").components["schemas"];
type Collection = Schemas["Collection"];
type Point = Schemas["Point"];

/** What a view is given. The signal fires when the user leaves it. */
type Visit = { params: URLSearchParams; signal: AbortSignal };

/** What an element may hold. A string is always text; false and nothing are left out. */
type Child = Node | string | false | null | undefined | Child[];

// TypeScript does not know of this part of the standard yet.
interface JSON {
  rawJSON?(text: string): object;
  parse(text: string, reviver: (key: string, value: any, context: { source: string }) => any): any;
}
