/**
 * Reads a call's input immediately, even if the call has to wait in a queue. If reading fails, the
 * returned function throws that error, so the call fails when it runs, as with any other error.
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
