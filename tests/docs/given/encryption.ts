export declare const passphrase: string;
