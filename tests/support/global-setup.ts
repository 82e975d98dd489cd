import { serveSite } from './sites.js';

export default async function setUp() {
  const fixture = await serveSite('tests/fixture');
  const demo = await serveSite('demo');
  process.env.FIXTURE_URL = fixture.url;
  process.env.DEMO_URL = demo.url;
  return () => Promise.all([fixture.close(), demo.close()]);
}
