// Describes what a module exports as JSON, down to the last nested member. A shape is one of:
//
//   "string", "\"append\"", "#Plan"   a primitive, a literal, or a reference to an entry of `types`
//   [shape, …]                        a union
//   { external, of }                  a type of the language or of another package, with its type arguments
//   { members, calls, constructs }    an object. "name?" is optional, and "[string]" is an index signature.
//
// A signature is { takes, returns }, whose parameters are members named by their position.
import ts from "typescript";

const OPTIONS = {
  strict: true,
  target: ts.ScriptTarget.ES2023,
  lib: ["lib.es2023.d.ts"],
  module: ts.ModuleKind.NodeNext,
  types: ["node"],
};

/** `entry` is an index.ts or an index.d.ts. */
export function describeLibrary(entry) {
  const host = { ...ts.createCompilerHost(OPTIONS), jsDocParsingMode: ts.JSDocParsingMode.ParseNone };
  // The cloud SDKs' declarations take seconds to parse, and are no part of ours.
  const { fileExists } = host;
  host.fileExists = (file) => !/node_modules\/(@aws-sdk|@azure|@grpc|google-)/.test(file) && fileExists(file);
  const program = ts.createProgram([entry], OPTIONS, host);
  const checker = program.getTypeChecker();
  const types = {};
  const names = new Map();

  const isExternal = (symbol) =>
    symbol?.declarations?.some((node) => node.getSourceFile().fileName.includes("/node_modules/"));
  const isHidden = (node) =>
    node &&
    (ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier ||
      (node.name && ts.isPrivateIdentifier(node.name)));

  function shapeOf(type) {
    if (type.flags & ts.TypeFlags.Boolean) return "boolean";
    if (type.isTypeParameter()) return "type parameter";
    if (!(type.flags & ts.TypeFlags.StructuredType)) return checker.typeToString(type);
    if (checker.isTupleType(type))
      return { external: "tuple", of: checker.getTypeArguments(type).map(shapeOf) };
    const isNominal = type.symbol?.flags & (ts.SymbolFlags.Class | ts.SymbolFlags.Interface);
    if (isNominal && isExternal(type.symbol)) {
      const of = type.objectFlags & ts.ObjectFlags.Reference ? checker.getTypeArguments(type) : [];
      const count = type.target?.typeParameters?.length;
      return { external: type.symbol.name, of: of.slice(0, count).map(shapeOf) };
    }
    const symbol = isNominal ? type.symbol : type.aliasSymbol;
    return symbol && !isExternal(symbol) ? referenceTo(type, symbol.name) : structureOf(type);
  }

  /** Named types are described once, which also ends a recursion. */
  function referenceTo(type, name) {
    if (!names.has(type)) {
      const unique = name in types ? `${name} ${names.size}` : name;
      names.set(type, unique);
      types[unique] = null;
      types[unique] = structureOf(type);
    }
    return `#${names.get(type)}`;
  }

  function structureOf(type) {
    if (type.isUnion()) return type.types.map(shapeOf);
    // What a class inherits from Error is not ours to keep.
    const isInherited = (member) => isExternal(member) || member.flags & ts.SymbolFlags.Prototype;
    const members = checker
      .getPropertiesOfType(type)
      .filter((member) => !isInherited(member) && !isHidden(member.valueDeclaration))
      .map((member) => memberOf(member.name, member, member.flags & ts.SymbolFlags.Optional));
    const indexes = checker
      .getIndexInfosOfType(type)
      .map((index) => [`[${checker.typeToString(index.keyType)}]`, shapeOf(index.type)]);
    const signatures = (kind) => {
      const found = checker
        .getSignaturesOfType(type, kind)
        .filter(({ declaration }) => !isHidden(declaration));
      return found.length > 0 ? found.map(signatureOf) : undefined;
    };
    return {
      members: Object.fromEntries([...members, ...indexes]),
      calls: signatures(ts.SignatureKind.Call),
      constructs: signatures(ts.SignatureKind.Construct),
    };
  }

  function memberOf(name, symbol, isOptional) {
    const shape = shapeOf(checker.getTypeOfSymbol(symbol));
    if (!isOptional) return [name, shape];
    const present = [shape].flat().filter((one) => one !== "undefined");
    return [`${name}?`, present.length === 1 ? present[0] : present];
  }

  function signatureOf(signature) {
    const takes = signature.parameters.map((parameter, index) => {
      const node = parameter.valueDeclaration;
      const isRest = node.dotDotDotToken !== undefined;
      return memberOf(
        `${isRest ? "..." : ""}${index}`,
        parameter,
        isRest || checker.isOptionalParameter(node),
      );
    });
    return { takes: Object.fromEntries(takes), returns: shapeOf(signature.getReturnType()) };
  }

  const exported = { values: {}, types: {} };
  const module = checker.getSymbolAtLocation(program.getSourceFile(entry));
  for (const alias of checker.getExportsOfModule(module)) {
    const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
    if (symbol.flags & ts.SymbolFlags.Type)
      exported.types[alias.name] = shapeOf(checker.getDeclaredTypeOfSymbol(symbol));
    if (symbol.flags & ts.SymbolFlags.Value && !alias.declarations.some(ts.isTypeOnlyExportDeclaration))
      exported.values[alias.name] = structureOf(checker.getTypeOfSymbol(symbol));
  }
  return JSON.parse(JSON.stringify({ exported, types }));
}
