/** Skips a test that needs something this machine lacks, and says so. In CI that is a failure. */
export function leaveOut(skip, why) {
  if (process.env.REQUIRE_ALL) throw new Error(why);
  console.warn(`Left out. ${why}`);
  skip(why);
}
