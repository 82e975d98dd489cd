/** What a field gives the control that edits its value. */
export interface Control {
  readonly id: string;
  readonly value: unknown;
  readonly disabled: boolean;
  readonly required: boolean;
  /** The id of the error message, if there is one. */
  readonly errorId: string | undefined;
  /** Takes the new value: `null` for none, or `Unreadable`. */
  readonly onValue: (value: unknown) => void;
}
