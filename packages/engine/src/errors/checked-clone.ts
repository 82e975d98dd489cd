/** `structuredClone`, which in Chromium gives null for data that is some thousand objects deep. */
export function checkedClone<Value>(value: Value): Value {
  const copy = structuredClone(value);
  if (copy === null && value !== null) throw new RangeError('It is nested too deeply.');
  return copy;
}
