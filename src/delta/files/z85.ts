// ZeroMQ's base 85, in which the log holds UUIDs and inline deletion vectors.
const ALPHABET = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";

/** Pads with zeros to a multiple of four bytes. */
export function encodeZ85(bytes: Uint8Array): string {
  const padded = Buffer.alloc(Math.ceil(bytes.length / 4) * 4);
  padded.set(bytes);
  let text = "";
  for (let offset = 0; offset < padded.length; offset += 4) {
    const block = padded.readUInt32BE(offset);
    for (let power = 4; power >= 0; power--) text += ALPHABET[Math.floor(block / 85 ** power) % 85];
  }
  return text;
}

/** Undefined when the text is not Z85. */
export function decodeZ85(text: string): Buffer | undefined {
  if (text.length % 5 !== 0) return undefined;
  const bytes = Buffer.alloc((text.length / 5) * 4);
  for (let start = 0; start < text.length; start += 5) {
    let block = 0;
    for (let index = start; index < start + 5; index++) {
      const digit = ALPHABET.indexOf(text.charAt(index));
      if (digit < 0) return undefined;
      block = block * 85 + digit;
    }
    if (block > 0xffffffff) return undefined;
    bytes.writeUInt32BE(block, (start / 5) * 4);
  }
  return bytes;
}
