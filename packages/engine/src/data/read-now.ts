/**
 * Reads a call's input at once, for work that may have to wait for its turn. If the input is refused,
 * the function that is returned throws, so the call fails in its turn as by any other error.
 */
export function readNow<Input>(read: () => Input): () => Input {
  try {
    const input = read();
    return () => input;
  } catch (thrown) {
    return () => {
      throw thrown;
    };
  }
}
