name: deltaform
description: Plan changes to Delta Lake tables in a pull request, apply on merge what was reviewed, and check for drift.
branding: { icon: git-pull-request, color: blue }

inputs:
  command:
    description: plan, apply, drift or diff. A pull request from a fork gets diff in place of plan.
    required: true
  project:
    description: The project's folder.
    default: .
  environment:
    description: The project's environment, as with --env.
  variables:
    description: One name=value on each line, as with --var.
  allow:
    description: One hazard on each line, as with --allow.
  target:
    description: One table or job on each line, as with --target.
  only:
    description: The kinds of step, as with --only.
  since:
    description: For drift, how far back others' data commits count, as with --since.
  memory-limit:
    description: As with --memory-limit.
  confine:
    description: One prefix on each line, as with --confine. Forks are confined even without it.
  saved-plan:
    description: Carry the plan from review to merge as an artifact, so that new input does not make it stale.
    default: "false"
  plan-id:
    description: For apply, the id of the plan to apply, in place of the one in the pull request's comment.
  name:
    description: Tells apart the comments of two uses that share a project and an environment.
  token:
    description: The token that reads and writes comments.
    default: ${{ github.token }}
  comment-author:
    description: The login that the token comments as. Nobody else's comment is trusted or updated.
    default: github-actions[bot]

outputs:
  changes:
    description: Whether plan or diff found changes, or drift found drift.
    value: ${{ steps.run.outputs.changes }}
  plan-id:
    description: The id of the plan that was made or applied.
    value: ${{ steps.run.outputs.plan-id }}

runs:
  using: composite
  steps:
    - name: Build deltaform
      shell: bash
      working-directory: ${{ github.action_path }}
      run: |
        if [ ! -f dist/action.mjs ]; then
          npm ci --include=dev --ignore-scripts --no-audit --no-fund
          node scripts/build.mjs
          node action/build.mjs
        fi

    - name: Find the saved plan
      id: find
      if: inputs.command == 'apply' && inputs.saved-plan == 'true'
      shell: bash
      env:
        DELTAFORM_ACTION_INPUTS: ${{ toJSON(inputs) }}
      run: exec node "$GITHUB_ACTION_PATH/dist/action.mjs" find-saved-plan

    - name: Download the saved plan
      if: steps.find.outputs.artifact
      # Without the file, apply plans afresh and insists on the reviewed id.
      continue-on-error: true
      uses: actions/download-artifact@v7
      with:
        name: ${{ steps.find.outputs.artifact }}
        path: ${{ steps.find.outputs.folder }}
        run-id: ${{ steps.find.outputs.run-id }}
        github-token: ${{ inputs.token }}

    - name: Run deltaform
      id: run
      shell: bash
      env:
        DELTAFORM_ACTION_INPUTS: ${{ toJSON(inputs) }}
      run: exec node "$GITHUB_ACTION_PATH/dist/action.mjs"

    - name: Upload the saved plan
      if: steps.run.outputs.artifact
      uses: actions/upload-artifact@v6
      with:
        name: ${{ steps.run.outputs.artifact }}
        path: ${{ steps.run.outputs.file }}
        overwrite: true
