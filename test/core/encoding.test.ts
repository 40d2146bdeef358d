import { isUtf8 } from "node:buffer";
import { expect, test } from "vitest";
import { chunkDecoder, detectEncoding } from "../../src/core/encoding.js";

const utf16 = (text: string) => Buffer.from(text, "utf16le");
const decode = (bytes: Buffer, stated?: string) =>
  chunkDecoder(detectEncoding(bytes, isUtf8(bytes), stated).encoding)(bytes);

test.each(["id,name\n1,Zoë €\n", "#日本\nkind: Table\n", '{"a":1}'])(
  "%j is read from each Unicode form",
  (text) => {
    const marked = `\ufeff${text}`;
    const forms = [text, marked].flatMap((own) => [Buffer.from(own), utf16(own), utf16(own).swap16()]);
    expect(forms.map((bytes) => decode(bytes))).toEqual(Array(6).fill(text));
  },
);

test("what is not Unicode is Windows-1252, unless another encoding is stated", () => {
  expect(decode(Buffer.from("5 \x80, \xe9", "latin1"))).toBe("5 €, é");
  expect(decode(Buffer.from("\xc4\xe0", "latin1"), "windows-1251")).toBe("Да");
  expect(decode(Buffer.from("\ufeffДа"), "windows-1251")).toBe("Да");
});

test("one zero byte does not make UTF-16", () => {
  expect(decode(Buffer.from("a\0,b\n1,2\n"))).toBe("a\0,b\n1,2\n");
});
