/** What a field gives the control that edits its value. */
export interface Control {
  readonly id: string;
  readonly value: unknown;
  readonly disabled: boolean;
  readonly required: boolean;
  /** The id of the error message, if there is one. */
  readonly errorId: string | undefined;
  /**
   * Receives the new value, which is `null` for an empty field and an `InvalidInput` for invalid
   * text.
   */
  readonly onValue: (value: unknown) => void;
}
