// The simulator's clock counts nanoseconds.
export const MS = 1e6;
export const S = 1e9;
