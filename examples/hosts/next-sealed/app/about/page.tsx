export default function About() {
  return <p>This page is static. It is not cached when a new cookie comes with it.</p>;
}
