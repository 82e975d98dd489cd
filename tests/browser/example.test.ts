import { expect, test } from '../support/test.js';

test('a job that is closed in one tab changes in another, and is still there after the browser is killed', async ({
  profile,
}) => {
  const first = await profile.visit(process.env.EXAMPLE_URL!);
  const second = await profile.visit(process.env.EXAMPLE_URL!);
  const title = '<b>Pump 4</b>';
  await first.getByLabel('Title').fill(title);
  await first.getByRole('button', { name: 'Add job' }).click();
  await second.getByRole('button', { name: 'Close' }).click();
  await expect(first.getByRole('listitem')).toHaveText([`${title} Done`, 'Seal: 19', 'Valve: 0']);

  await profile.kill();
  const again = await profile.visit(process.env.EXAMPLE_URL!);
  await expect(again.getByRole('listitem')).toHaveText([`${title} Done`, 'Seal: 19', 'Valve: 0']);
});
