export const EXIT = { done: 0, failed: 1, changesPending: 2 } as const;

export type ExitStatus = (typeof EXIT)[keyof typeof EXIT];
