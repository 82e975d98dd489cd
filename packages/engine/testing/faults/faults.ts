import { gate } from '../open-for-test.js';
import { quotaError } from '../watched-store.js';
import { STORE_TIMEOUT } from './payments-app.js';
import { sleep } from './virtual-clock.js';

export type OperationName = 'claim' | 'read' | 'keys' | 'write';

/** What a fault can do with the operation that it strikes, and what it can wait for. */
export interface Strike {
  /** Carries the operation out. */
  readonly land: () => Promise<unknown>;
  /** Loses the operation. */
  readonly drop: () => Promise<never>;
  /** Resolves just before the nth operation from now would be carried out. */
  readonly operation: (nth: number) => Promise<void>;
  /** Resolves when the engine has closed, and before the next one opens. */
  readonly closed: Promise<void>;
  /** Resolves when the next engine has opened. */
  readonly reopened: Promise<void>;
  /** The later operations of this engine meet `fate`, until `end`. */
  readonly spread: (fate: Fate, end: Promise<void>, only?: OperationName) => void;
  /** Another leader opens the store and commits. */
  readonly rival: () => Promise<void>;
}

/** Its result is the store's answer. */
export type Fate = (strike: Strike) => Promise<unknown>;

const never = () => new Promise<never>(() => {});
const broken = () => Promise.reject(new Error('I/O error'));
const answerAfter = (answer: Promise<unknown>, wait: () => Promise<void>) =>
  answer.then(wait, wait).then(() => answer);
const isDropped: Fate = ({ drop }) => drop();
const landsInSilence: Fate = ({ land }) => land().then(never, never);

const failures = {
  'is refused for lack of room': () => Promise.reject(quotaError()),
  fails: broken,
  'lands but reports a failure': ({ land }) => land().then(broken),
} satisfies Record<string, Fate>;

const takeovers = {
  'stalls while a second leader takes over': ({ land, rival }) => rival().then(land),
  'lands just before a second leader takes over': ({ land, rival }) => answerAfter(land(), rival),
  'lands in silence, and a second leader takes over': ({ land, rival }) =>
    answerAfter(land(), rival).then(never, never),
} satisfies Record<string, Fate>;

/** After a lone write come the fence's empty write, its claim and the second try, in that order. */
const moments: Record<string, (strike: Strike) => Promise<void>> = {
  'before the fence': ({ operation }) => operation(1),
  'between the steps of the fence': ({ operation }) => operation(2),
  'before the second try': ({ operation }) => operation(3),
  'after the second try': ({ operation }) => operation(4),
  'after later commits': ({ operation }) => operation(7),
  'after close': ({ closed }) => closed,
  'after the next open': ({ reopened }) => reopened,
};

/** In a store that keeps order, these hold up the fence too, so the engine cannot get round them. */
export const holdsUpTheFence = (fault: string) =>
  Object.keys(moments)
    .slice(1)
    .some((when) => fault.endsWith(when));

export const stalls: Record<string, Fate> = {
  'is slow': ({ land }) => sleep(STORE_TIMEOUT / 3).then(land),
  'is dropped': isDropped,
  'lands in silence': landsInSilence,
  'lands at once, and answers late': ({ land, operation }) => {
    const answered = operation(4);
    return answerAfter(land(), () => answered);
  },
};
for (const [when, moment] of Object.entries(moments)) {
  stalls[`lands ${when}`] = (strike) => moment(strike).then(strike.land);
}
for (const when of ['before the fence', 'between the steps of the fence']) {
  stalls[`lands in silence ${when}`] = (strike) =>
    moments[when]!(strike).then(() => landsInSilence(strike));
}

export const LONGEST_OUTAGE = STORE_TIMEOUT * 2;
const aWhile = () => sleep(LONGEST_OUTAGE);
const forGood = ({ closed }: Strike) => closed;

/** The operation meets `first`, and the later ones are dropped until `end`. */
const silence =
  (first: Fate, end: (strike: Strike) => Promise<void>, only?: OperationName): Fate =>
  (strike) => {
    strike.spread(isDropped, end(strike), only);
    return first(strike);
  };

/** All operations wait until `end`, and then land, the latest first if the store allows that. */
const freeze =
  (end: (strike: Strike) => Promise<void>): Fate =>
  (strike) => {
    const thaw = end(strike);
    const waiting: (() => void)[] = [];
    const wait: Fate = ({ land }) => {
      const { open, opened } = gate();
      waiting.unshift(open);
      return opened.then(land);
    };
    strike.spread(wait, thaw);
    void thaw.then(() => waiting.forEach((open) => open()));
    return wait(strike);
  };

/** A store that is silent for good is left just as it would be if the process were killed. */
const silences = {
  'begins a silence that passes': silence(isDropped, aWhile),
  'lands, and begins a silence that passes': silence(landsInSilence, aWhile),
  'begins a silence for good': silence(isDropped, forGood),
  'lands, and begins a silence for good': silence(landsInSilence, forGood),
  'begins a freeze that passes': freeze(aWhile),
  'begins a freeze that lasts until close': freeze(forGood),
  'lands after close, and only reads answer until then': silence(
    stalls['lands after close']!,
    forGood,
    'write',
  ),
  'lands after close, and no claim answers until then': silence(
    stalls['lands after close']!,
    forGood,
    'claim',
  ),
} satisfies Record<string, Fate>;

export const faults: Record<string, Fate> = { ...failures, ...takeovers, ...stalls, ...silences };
