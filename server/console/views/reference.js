// The server's OpenAPI description, to be read. Nested fields unfold on demand, since a filter
// may hold filters without end.

import { call } from "../lib/api.js";
import { commandBox, curlCommand } from "../lib/curl.js";
import { h } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { heading } from "../lib/widgets.js";

/** @typedef {Record<string, any>} Part any object of the description */

const METHODS = ["get", "put", "post", "patch", "delete"];

/** @type {Record<string, (value: any) => string>} */
const CONSTRAINTS = {
  enum: (values) => values.join(" | "),
  minimum: (value) => `≥ ${limit(value)}`,
  exclusiveMinimum: (value) => `> ${limit(value)}`,
  maximum: (value) => `≤ ${limit(value)}`,
  exclusiveMaximum: (value) => `< ${limit(value)}`,
  minItems: (value) => `${limit(value)} or more items`,
  maxItems: (value) => `up to ${limit(value)} items`,
  maxProperties: (value) => `up to ${limit(value)} members`,
  maxLength: (value) => `length up to ${limit(value)}`,
  pattern: (value) => value,
  default: (value) => `default ${value}`,
};

function limit(/** @type {number} */ value) {
  return Math.abs(value) > 2 ** 53 ? value.toExponential() : count(value);
}

/**
 * @param {Child} summary
 * @param {() => Child} content called when it is first opened
 * @param {string} [className]
 */
function folded(summary, content, className) {
  const details = h("details", { class: className }, h("summary", {}, summary));
  details.addEventListener("toggle", () => details.append(h("div", { class: "stack" }, content())),
    { once: true });
  return details;
}

function example(/** @type {unknown} */ value) {
  const text = JSON.stringify(value, null, 2)
    .replace(/\[[-\d\s,.e]+\]/g, (numbers) => numbers.replace(/\s+/g, "").replaceAll(",", ", "));
  return h("pre", { tabindex: 0 }, text);
}

class Reference {
  constructor(/** @type {Part} */ description) {
    this.description = description;
  }

  /** Follows a $ref. A description beside it adds to that of its target. @returns {Part} */
  resolve(/** @type {Part} */ part) {
    if (!part.$ref) return part;
    /** @type {string[]} */
    const steps = part.$ref.split("/").slice(1);
    const target = steps.reduce((parent, step) => parent[step], this.description);
    const description = [target.description, part.description].filter(Boolean).join(" ");
    return { ...target, title: steps.at(-1), description };
  }

  /** @returns {string} */
  typeOf(/** @type {Part} */ part) {
    const { oneOf, anyOf, type, items, properties, title } = this.resolve(part);
    /** @type {Part[] | undefined} */
    const alternatives = oneOf ?? anyOf;
    if (alternatives) return alternatives.map((one) => this.typeOf(one)).join(", or ");
    if (items) return `array of ${this.typeOf(items)}`;
    return properties && title ? title : [type].flat().join(" or ");
  }

  /** The object with named fields that a schema is, holds or may be. @returns {Part | undefined} */
  objectIn(/** @type {Part} */ part) {
    const schema = this.resolve(part);
    /** @type {Part[]} */
    const inner = schema.oneOf ?? schema.anyOf ?? (schema.items ? [schema.items] : []);
    return schema.properties ? schema : inner.map((one) => this.objectIn(one)).find(Boolean);
  }

  /**
   * @param {string} name
   * @param {Part} part
   * @param {string | false} note such as "required"
   * @param {string} [description]
   * @returns {Node}
   */
  field(name, part, note, description) {
    const schema = this.resolve(part);
    const inner = this.objectIn(part);
    const facts = Object.entries(CONSTRAINTS).filter(([key]) => key in schema)
      .map(([key, show]) => show(schema[key]));
    return h("div", {},
      h("dt", {}, h("code", {}, name), note && h("small", {}, note)),
      h("dd", {}, h("small", {}, [this.typeOf(part), ...facts].join(" · ")),
        h("p", {}, description ?? schema.description),
        inner && folded("Fields", () => this.fields(inner))));
  }

  fields(/** @type {Part} */ { properties, required = [] }) {
    return h("dl", { class: "fields" }, Object.entries(properties).map(([name, part]) =>
      this.field(name, part, required.includes(name) && "required")));
  }

  /** A body's fields, for each of its media types. */
  body(/** @type {Record<string, Part>} */ content) {
    return Object.entries(content).map(([type, media]) => {
      const schema = this.resolve(media.schema);
      return [
        h("p", { class: "muted" }, h("code", {}, type), " ", schema.description),
        schema.properties && this.fields(schema),
      ];
    });
  }

  /**
   * @param {string} status
   * @param {Part} part
   */
  response(status, part) {
    const { description, content = {} } = this.resolve(part);
    const sample = Object.values(content)[0]?.example;
    return folded([h("code", {}, status === "default" ? "other" : status), " ", description],
      () => [sample && example(sample), this.body(content)]);
  }

  /** @param {{method: string, path: string, operation: Part, parameters: Part[]}} route */
  route({ method, path, operation, parameters }) {
    const { summary, description, requestBody, responses } = operation;
    const examplePath = path.slice(1).replace(/{(\w+)}/g, (_, name) =>
      parameters.find((parameter) => parameter.name === name)?.example);
    const content = () => [
      description && h("p", {}, description),
      commandBox("Example", curlCommand(method.toUpperCase(), examplePath,
        requestBody && Object.values(requestBody.content)[0].example)),
      parameters.length > 0 && [h("h3", {}, "Parameters"),
        h("dl", { class: "fields" }, parameters.map((one) =>
          this.field(one.name, one.schema, `in the ${one.in}`, one.description)))],
      requestBody && [h("h3", {}, "Body"), this.body(requestBody.content)],
      h("h3", {}, "Answers"),
      h("div", {}, Object.entries(responses).map(([status, part]) => this.response(status, part))),
    ];
    return folded([
      h("span", { class: `method ${method}` }, method.toUpperCase()),
      h("code", {}, path.split(/(?=\/)/).map((step) => [step, h("wbr")])),
      h("span", { class: "muted" }, summary),
    ], content, "route");
  }

  routes() {
    return Object.entries(this.description.paths).flatMap(([path, item]) =>
      Object.keys(item).filter((key) => METHODS.includes(key)).map((method) => ({
        method, path, operation: item[method],
        parameters: [...item.parameters ?? [], ...item[method].parameters ?? []]
          .map((parameter) => this.resolve(parameter)),
      })));
  }

  section(/** @type {Part} */ { name, description }) {
    const routes = this.routes().filter(({ operation }) => operation.tags.includes(name));
    return h("section", { class: "card stack" },
      h("div", {}, h("h2", {}, name), h("p", { class: "muted" }, description)),
      h("div", {}, routes.map((route) => this.route(route))));
  }
}

/** @returns {Promise<Child>} */
export async function referenceView(/** @type {Visit} */ { signal }) {
  const description = await call("GET", "openapi.json", undefined, { signal });
  const reference = new Reference(description);
  /** @type {{info: Part, tags: Part[], components: Part}} */
  const { info, tags, components } = description;
  return [
    heading("API reference", `Version ${info.version}. The console uses nothing else.`,
      h("a", { class: "button", href: "openapi.json" }, "openapi.json")),
    h("div", { class: "stack" },
      tags.map((tag) => reference.section(tag)),
      h("section", { class: "card stack" }, h("h2", {}, "For every route"),
        h("p", {}, info.description),
        h("p", {}, "A key goes in the header ", h("code", {}, "Authorization: Bearer KEY"), ". ",
          components.securitySchemes.apiKey.description))),
  ];
}
