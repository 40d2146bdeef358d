# Copy to .gitlab-ci.yml. deltaform is a dependency in the repository's package.json, and LAKE_URL a CI/CD variable.
# Make the writer's credentials protected variables of the environment prod, so that only `apply` gets them.
default:
  image: node:22
  before_script:
    - npm ci

stages: [plan, apply]

.plan:
  stage: plan
  script:
    - npx deltaform plan --env prod --confine="$LAKE_URL" --out plan.json --format markdown > plan.md
  after_script:
    - cat plan.md
  artifacts:
    when: always
    paths: [plan.json, plan.md]
    expire_in: 1 week

review:
  extends: .plan
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event" && $CI_MERGE_REQUEST_SOURCE_PROJECT_ID == $CI_MERGE_REQUEST_PROJECT_ID
  artifacts:
    expose_as: Plan

review-fork:
  stage: plan
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event" && $CI_MERGE_REQUEST_SOURCE_PROJECT_ID != $CI_MERGE_REQUEST_PROJECT_ID
  variables:
    GIT_DEPTH: "0"
  script:
    - npx deltaform diff "$CI_MERGE_REQUEST_DIFF_BASE_SHA" --env prod --confine="$LAKE_URL"

plan:
  extends: .plan
  rules:
    - if: $CI_PIPELINE_SOURCE == "push" && $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH

# Whoever starts this job approves the plan of the one before.
apply:
  stage: apply
  needs: [plan]
  environment: prod
  resource_group: lake
  rules:
    - if: $CI_PIPELINE_SOURCE == "push" && $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
      when: manual
  script:
    - npx deltaform apply plan.json

drift:
  stage: plan
  rules:
    - if: $CI_PIPELINE_SOURCE == "schedule"
  script:
    - npx deltaform drift --env prod --since "25 hours"
