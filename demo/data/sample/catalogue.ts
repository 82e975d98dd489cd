import type { NewRow } from 'holdfast';
import type { FieldSchema, WorkOrder } from '../schema.js';

// What the sample data is made of. All of it is invented.

export interface SampleAsset extends Omit<NewRow<FieldSchema, 'asset'>, 'siteId'> {
  readonly children?: readonly SampleAsset[];
}

export interface SampleOrder extends Pick<WorkOrder, 'title' | 'priority'> {
  readonly tag: string;
  readonly dueInDays: number;
  readonly notes?: string;
  readonly tasks: readonly string[];
  /** Quantities by SKU. */
  readonly parts: Readonly<Record<string, number>>;
}

const vibration = { measure: 'Vibration', unit: 'mm/s', limit: 4.5 };
const pressure = { measure: 'Pressure', unit: 'bar', limit: 9 };
const pressureDrop = { measure: 'Pressure drop', unit: 'Pa', limit: 250 };
const temperature = { measure: 'Temperature', unit: '°C', limit: 85 };

export const SITES: readonly { name: string; address: string; assets: SampleAsset[] }[] = [
  {
    name: 'Harbour Waterworks',
    address: '4 Quay Road',
    assets: [
      {
        tag: 'PS-1',
        name: 'Pump station',
        children: [
          {
            tag: 'P-101',
            name: 'Intake pump',
            ...vibration,
            children: [{ tag: 'M-101', name: 'Intake pump motor', ...temperature }],
          },
          { tag: 'P-102', name: 'Booster pump', ...vibration },
        ],
      },
      { tag: 'F-110', name: 'Sand filter', ...pressure },
    ],
  },
  {
    name: 'Northgate Bakery',
    address: '18 Mill Lane',
    assets: [
      {
        tag: 'BH-2',
        name: 'Boiler house',
        children: [
          { tag: 'B-201', name: 'Steam boiler', ...pressure },
          { tag: 'P-202', name: 'Feed pump', ...vibration },
        ],
      },
      { tag: 'C-210', name: 'Air compressor', ...temperature },
    ],
  },
  {
    name: 'Riverside Library',
    address: '1 Bridge Square',
    assets: [
      {
        tag: 'AH-3',
        name: 'Air handler',
        ...pressureDrop,
        children: [
          { tag: 'V-301', name: 'Supply fan', ...vibration },
          { tag: 'V-302', name: 'Extract fan', ...vibration },
        ],
      },
    ],
  },
];

export const PARTS: readonly NewRow<FieldSchema, 'part'>[] = [
  { sku: 'BRG-6205', name: 'Ball bearing 6205', stock: 8, price: '12.40' },
  { sku: 'SEAL-32', name: 'Shaft seal 32 mm', stock: 1, price: '84.95' },
  { sku: 'GSK-80', name: 'Flange gasket DN80', stock: 24, price: '3.10' },
  { sku: 'BLT-1250', name: 'V-belt SPZ 1250', stock: 6, price: '9.85' },
  { sku: 'FLT-F7', name: 'Bag filter F7', stock: 12, price: '27.30' },
  { sku: 'VLV-10', name: 'Safety valve 10 bar', stock: 0, price: '146.00' },
  { sku: 'OIL-46', name: 'Compressor oil, 1 l', stock: 10, price: '14.20' },
  { sku: 'GRS-400', name: 'Grease cartridge', stock: 15, price: '6.70' },
  { sku: 'GAU-16', name: 'Pressure gauge 16 bar', stock: 3, price: '21.55' },
  { sku: 'FUS-10', name: 'Fuse 10 A', stock: 40, price: '0.35' },
];

export const ORDERS: readonly SampleOrder[] = [
  {
    title: 'Replace leaking shaft seals',
    tag: 'P-101',
    priority: 'urgent',
    dueInDays: 0,
    notes: 'Drips at the drive end, and runs rough. The key to the pump hall is at the gate.',
    tasks: [
      'Isolate and lock out',
      'Drain the casing',
      'Fit seals and bearings',
      'Run for ten minutes',
    ],
    parts: { 'BRG-6205': 2, 'SEAL-32': 2, 'GSK-80': 3 },
  },
  {
    title: 'Test the safety valve',
    tag: 'B-201',
    priority: 'urgent',
    dueInDays: 1,
    notes: 'The ovens need steam until noon.',
    tasks: ['Lift the valve by hand', 'Check the set pressure', 'Sign the boiler log'],
    parts: { 'VLV-10': 1, 'GAU-16': 1 },
  },
  {
    title: 'Change the air filters',
    tag: 'AH-3',
    priority: 'normal',
    dueInDays: 2,
    tasks: ['Stop the fans', 'Swap the filters', 'Reset the filter alarm'],
    parts: { 'FLT-F7': 4 },
  },
  {
    title: 'Service after 2,000 hours',
    tag: 'C-210',
    priority: 'normal',
    dueInDays: 4,
    tasks: ['Change the oil', 'Clean the cooler', 'Drain the receiver', 'Listen for leaks'],
    parts: { 'OIL-46': 3 },
  },
  {
    title: 'Cure a squealing belt',
    tag: 'V-301',
    priority: 'normal',
    dueInDays: 6,
    notes: 'It can be heard in the reading room.',
    tasks: ['Align the pulleys', 'Fit and tension the belts'],
    parts: { 'BLT-1250': 2 },
  },
  {
    title: 'Grease the motor bearings',
    tag: 'M-101',
    priority: 'low',
    dueInDays: 12,
    tasks: ['Wipe the fittings', 'Grease both ends'],
    parts: { 'GRS-400': 1 },
  },
];

export const PAST_JOBS = ['Inspect', 'Clean', 'Service', 'Repair', 'Calibrate', 'Overhaul', 'Test'];

export const PAST_NOTES = [
  'No faults found.',
  'Tightened loose mounting bolts.',
  'Light corrosion, painted over.',
  'Noisy at start-up. Watch it.',
  'Replaced a worn cable gland.',
  null,
];
