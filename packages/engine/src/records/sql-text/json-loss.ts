/** A string, with the colon that makes it a name; a number; or a brace. */
const TOKEN = /("[^"\\]*(?:\\.[^"\\]*)*")\s*(:?)|(-?\d[\d.eE+-]*)|[{}]/g;
/** Any double can be written with this many digits, and SQLite uses no more. */
const DIGITS_OF_A_DOUBLE = 17;

/** What `JSON.parse` would silently lose of valid JSON text, as the end of a sentence. */
export function lossInParsing(text: string): string | undefined {
  const openObjects: Set<string>[] = [];
  for (const [token, string, colon, number] of text.matchAll(TOKEN)) {
    if (token === '{') openObjects.push(new Set());
    else if (token === '}') openObjects.pop();
    else if (number && !isExact(number))
      return `JavaScript would round the number ${number}. Write it as a string.`;
    else if (colon) {
      // SQLite reads the first of two members with one name, and JavaScript the last.
      const names = openObjects.at(-1)!;
      const name = JSON.parse(string!) as string;
      if (names.has(name)) return `an object has the name ${string} twice.`;
      names.add(name);
    }
  }
  return undefined;
}

function isExact(number: string): boolean {
  const value = Number(number);
  const digits = significantDigits(number);
  if (digits === significantDigits(String(value))) return true;
  // SQLite keeps a whole number exact, but may write a real with more digits than JavaScript does.
  return /[.eE]/.test(number) && value !== 0 && digits.length <= DIGITS_OF_A_DOUBLE;
}

const significantDigits = (number: string): string =>
  number.replace(/[eE].*|\D/g, '').replace(/^0+|0+$/g, '');
