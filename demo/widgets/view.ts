import { LitElement, type PropertyDeclarations } from 'lit';
import type { FieldDatabase } from '../data/database.js';

/** An element that shows the database. It has no shadow root, so the app's styles reach it. */
export class View extends LitElement {
  static override properties: PropertyDeclarations = { db: {} };

  declare db: FieldDatabase;

  protected override createRenderRoot(): HTMLElement {
    return this;
  }
}
