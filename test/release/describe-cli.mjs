// Describes the CLI from its help, as a list of statements that a script may rely on.

/** `help` takes a command's words, none for the program itself, and returns what --help prints. */
export async function describeCli(help, commands) {
  const main = await help([]);
  const listed = [...main.matchAll(/^ {2}([a-z][\w-]*)(?: \[options\]|.* <)/gm)].map(([, name]) => name);
  const statements = optionsOf(main).map((statement) => `deltaform ${statement}`);
  for (const command of listed.filter((name) => commands?.includes(name) ?? true)) {
    const text = await help([command]);
    statements.push(...[...argumentsOf(text), ...optionsOf(text)].map((one) => `${command} ${one}`));
  }
  return statements;
}

/** Each number of arguments that the command takes. */
function argumentsOf(help) {
  const usage = help.match(/^Usage: .*/m)[0].replace("[options]", "");
  const required = usage.match(/<.+?>/g)?.length ?? 0;
  const optional = usage.match(/\[.+?\]/g)?.length ?? 0;
  return Array.from({ length: optional + 1 }, (_, extra) => `takes ${required + extra} arguments`);
}

function optionsOf(help) {
  // Wrapped lines are indented further than the flags.
  const entries = help.replace(/\n {3,}/g, "  ").matchAll(/^ {2}(-.*?) {2,}(.*)/gm);
  return [...entries].flatMap(([, term, wrapped]) => {
    const description = wrapped.replace(/\s+/g, " ");
    const choices = description.match(/\(choices: ((?:"[^"]*"(?:, )?)+)/)?.[1].match(/"[^"]*"/g) ?? [];
    const preset = description.match(/default: ("[^"]*")\)/)?.[1];
    return term
      .match(/(?<=^|, )-[\w-]+/g)
      .flatMap((flag) => [
        ...(term.includes("<") ? [] : [flag]),
        ...(/[<[]/.test(term) ? [`${flag} takes a value`] : []),
        ...choices.map((choice) => `${flag} takes ${choice}`),
        ...(preset ? [`${flag} is ${preset} by default`] : []),
      ]);
  });
}
