// The kernel's two imports. Both throw in the host, so neither returns.

/** The decoder met something that no encoder writes. */
export declare function damaged(): void;

/** The segment's value store is used up. */
export declare function full(): void;
