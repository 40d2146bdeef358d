# Copy to .github/workflows/. Fails, and so notifies, when someone has changed a table outside deltaform.
name: Check the lake for drift
on:
  schedule:
    - cron: "17 5 * * *"
  workflow_dispatch:

permissions:
  contents: read
  id-token: write

jobs:
  drift:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - uses: aws-actions/configure-aws-credentials@v5
        with:
          role-to-assume: ${{ vars.LAKE_READER_ROLE }}
          aws-region: ${{ vars.LAKE_REGION }}
      - uses: YOUR-ORG/deltaform@main
        with:
          command: drift
          environment: prod
          # A little more than the schedule's period, since a run may start late.
          since: 25 hours
