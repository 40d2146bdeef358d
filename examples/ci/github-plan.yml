# Copy to .github/workflows/. Plans each pull request, and keeps one comment on it up to date.
name: Plan the lake
on: pull_request

permissions:
  contents: read
  pull-requests: write
  id-token: write

concurrency:
  group: lake-plan-${{ github.event.pull_request.number }}
  cancel-in-progress: true

jobs:
  plan:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 2
          persist-credentials: false
      # A fork gets no credentials, and a diff of its manifests in place of the plan.
      - if: github.event.pull_request.head.repo.full_name == github.repository
        uses: aws-actions/configure-aws-credentials@v5
        with:
          role-to-assume: ${{ vars.LAKE_READER_ROLE }}
          aws-region: ${{ vars.LAKE_REGION }}
      - uses: YOUR-ORG/deltaform@main
        with:
          command: plan
          environment: prod
          saved-plan: true
          confine: ${{ vars.LAKE_URL }}
