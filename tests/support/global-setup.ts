import { serveSite } from './sites.js';

export default async function setUp() {
  const fixture = await serveSite('tests/fixture');
  const example = await serveSite('tests/package/example');
  process.env.FIXTURE_URL = fixture.url;
  process.env.EXAMPLE_URL = example.url;
  return () => Promise.all([fixture.close(), example.close()]);
}
