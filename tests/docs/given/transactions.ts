export declare const fromId: string;
export declare const toId: string;
