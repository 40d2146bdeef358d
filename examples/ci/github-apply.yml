# Copy to .github/workflows/. Applies on merge the plan that the pull request showed.
name: Apply to the lake
on:
  push:
    branches: [main]
  workflow_dispatch:
    inputs:
      plan-id:
        description: The id of a plan that you have read in the summary of a run.
        required: true

permissions:
  actions: read
  contents: read
  pull-requests: write
  id-token: write

concurrency:
  group: lake-apply

jobs:
  apply:
    runs-on: ubuntu-latest
    environment: prod
    steps:
      - uses: actions/checkout@v5
      - uses: aws-actions/configure-aws-credentials@v5
        with:
          role-to-assume: ${{ vars.LAKE_WRITER_ROLE }}
          aws-region: ${{ vars.LAKE_REGION }}
      - uses: YOUR-ORG/deltaform@main
        with:
          command: apply
          environment: prod
          saved-plan: true
          confine: ${{ vars.LAKE_URL }}
          plan-id: ${{ inputs.plan-id }}
