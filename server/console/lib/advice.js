// The importer's notes and refusals name the flags for another reading, as in "load with --layout
// long --id user". This finds them, so that they can be offered as buttons.

const FLAG = String.raw`--(?:[a-z-]+[ =](?!--|or )[^\s'():;]*[^\s'():;,.]|header\b)`;
// Flags that are only mentioned, as in "--columns takes it", are followed by more words.
const ADVICE = new RegExp(String.raw`${FLAG}(?: ${FLAG})*(?=[.,:;](?: |$)|\)| or |$)`, "g");
const PLACEHOLDERS = ["N", "NAME", "LIST", "COLUMN", "NUMBER"];

/** @returns {Record<string, string>[]} the parameters of each reading that is suggested */
export function adviceIn(/** @type {string} */ message) {
  return (message.match(ADVICE) ?? [])
    .map((flags) => Object.fromEntries(flags.slice(2).split(" --").map((flag) => {
      const [, name, value = "true"] = flag.match(/^([a-z-]+)(?:[ =](.*))?$/) ?? [];
      return [name.replaceAll("-", "_"), value];
    })))
    .filter((parameters) => !Object.values(parameters).some((one) => PLACEHOLDERS.includes(one)));
}
