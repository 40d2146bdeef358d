// Every code that an error, warning or hazard can have, by topic, with a sentence for docs/reference/errors.md.
// To add a code, list it here and run `node scripts/document-errors.mjs && npm run format`. Scripts match on codes,
// so a released one keeps its spelling. Import only types from this file, so that the sentences stay out of the build.

export const ERROR_CODES = {
  "Commands and library calls": {
    "apply-failed":
      "A step failed during the library's `apply`; the error's `report` says which steps were applied.",
    "approval-needed":
      "The command has to ask before it writes, but has no terminal to ask on and no `--auto-approve`.",
    "bad-option":
      "A command-line option does not go with the other options, or with where the output is sent.",
    cancelled: 'The confirmation prompt was not answered with "yes", so nothing was applied.',
    "file-exists": "`init` would have to overwrite a file that is already in the folder.",
    "internal-error": "A step failed in a way that deltaform did not expect, which is a bug worth reporting.",
    interrupted: "The command was interrupted, for example with Ctrl-C, before it had finished.",
    "invalid-argument": "A library function was given an argument or option that it cannot accept.",
    "invalid-limit": "The limit on the rows to read is not a whole number of zero or more.",
    "invalid-project": "The project's manifests have errors, each of which is reported with its own code.",
    "not-approved": "The `approve` callback did not return true, so nothing was applied.",
    "plan-blocked":
      "The library's `apply` met errors or hazards that are not allowed, which the error's `diagnostics` list.",
    "project-exists": "`init` was pointed at a folder that already holds a project.",
    "unknown-name":
      "An option such as `--target` or `--rerun` names a table or job that the project does not have.",
    "unwritable-folder": "`init` could not write the new project's files to the folder.",
  },
  "Projects and YAML files": {
    "alias-bomb": "The YAML aliases in a file expand to more values than the limit allows.",
    "duplicate-project": "The project's folder holds more than one document of kind `Project`.",
    "environment-required":
      "The project declares environments, but neither `--env` nor a default chooses one.",
    "invalid-key":
      "A YAML key is a list or a map instead of text, often because text with `{ }` lacks quotes.",
    "invalid-sql-file":
      "A `sqlFile` is missing, unreadable, empty, too large, or not a relative path to a `.sql` file.",
    "manifest-too-large":
      "A manifest file is larger than the limit; from `import`, a warning that its output would be.",
    "no-manifests": "The project's folder holds no YAML file with a deltaform manifest in it.",
    "no-project":
      "The project's path is not a folder, or the project that a saved plan belongs to cannot be found.",
    "not-utf8": "Warning: a manifest file is not valid UTF-8, so it was read as Windows-1252.",
    "project-too-large": "The project's folder has too many subfolders to search for manifests.",
    "split-at-comma": "An unquoted value inside `{ }` holds a comma, at which YAML cuts it in pieces.",
    "too-deep": "YAML values, templates or variables are nested more deeply than the limit allows.",
    "unknown-alias":
      "A value starts with `*`, which YAML reads as an alias, and no anchor of that name comes before it.",
    "unknown-environment": "The environment that was asked for is not one that the project declares.",
    "unreadable-path": "A file or folder in the project cannot be read, so manifests in it would be missed.",
    "yaml-syntax": "A manifest file is not valid YAML.",
  },
  "Keys and values in manifests": {
    "conflicting-keys":
      "Two settings contradict each other, or a key is set without the one that it depends on.",
    "dependency-cycle": "Jobs, clones, templates or variables depend on each other in a circle.",
    "duplicate-name": "Two tables, jobs, templates, columns or list items have the same name, ignoring case.",
    "empty-value": "A name, list or map is empty where it needs a value.",
    "invalid-api-version": "A document's `apiVersion` is missing or is not `deltaform/v1`.",
    "invalid-duration": "A value is not a length of time such as `30 days`.",
    "invalid-name": "A table, job or variable has a name that deltaform or the catalog cannot use.",
    "invalid-size": "A value is not a size such as `128 MB`.",
    "invalid-timestamp": "A value is not a date or time such as `2026-01-31T12:00:00Z`.",
    "invalid-value":
      "A key has a value that it does not allow, such as a number out of range or an unknown choice.",
    "level-has-no-effect":
      "Warning: `compressionLevel` is set for a codec other than zstd, where it does nothing.",
    "missing-key": "A required key is missing from a manifest.",
    "unknown-job": "A manifest refers to a job that the project does not declare.",
    "unknown-key":
      "A manifest has a key that deltaform does not know, often a misspelt or wrongly indented one.",
    "unknown-kind": "A document's `kind` is not one of the kinds of manifest.",
    "unknown-table": "A manifest refers to a table that the project does not declare.",
    "unknown-template": "`extends` names a template that the project does not declare.",
    "unreachable-clause": "A merge clause without `if` is followed by others, which could never apply.",
    "wrong-type": "A value has the wrong YAML type, such as a list where text is needed.",
  },
  Variables: {
    "invalid-variable": "A reference that starts with `${var.` has no closing brace.",
    "unknown-variable": "A manifest uses a variable that is not declared, or `--var` sets one.",
    "unset-variable": "A variable is declared without a value, and nothing gives it one.",
    "value-too-large": "Replacing the variables in a value would make it longer than the limit allows.",
    "variable-in-key": "A variable is used in a YAML key, but variables are replaced only in values.",
    "variable-in-sql":
      "SQL uses `${var.name}` instead of `:name`, or an expression that the table stores uses a variable.",
  },
  Locations: {
    "duplicate-location": "Two declared tables have the same location.",
    "folder-not-empty":
      "A table cannot be created in a folder that holds other files, because vacuum would delete them.",
    "invalid-location": "A path or URL is malformed, or cannot be used for what it was given for.",
    "manifest-in-table": "A manifest is, or would be, inside a table's folder, where vacuum would delete it.",
    "nested-location":
      "One table's folder is inside another's, so a vacuum of one would delete the files of the other.",
    "not-confined":
      "`--confine` refuses a location outside the allowed ones, or the use of Spark, which it cannot restrict.",
    "secret-in-location": "A URL holds a password, token or signature, which belongs in the environment.",
    "source-in-table": "A job's source files are inside a table's folder, where vacuum would delete them.",
    "source-is-table":
      "A path that is read as plain files belongs to a Delta table, whose files also hold deleted rows.",
    "table-in-source": "A job's source path also matches the data files of a declared table.",
    "unsupported-location": "A URL has a scheme that deltaform cannot read or write.",
  },
  Hazards: {
    "breaks-streaming":
      "A change would stop streaming readers of the table; it is shown in the plan and needs no approval.",
    "deletes-files": "A step deletes files for good; it is shown in the plan and needs no approval.",
    "deletes-rows": "A step deletes or overwrites rows; it is shown in the plan and needs no approval.",
    "drops-column": "A step drops a column and its values; it is shown in the plan and needs no approval.",
    "empties-table":
      "A job's source is empty, so it would remove or close every row; only `--allow` can approve this.",
    "rewrites-data":
      "A change needs the table's data files to be written again, which `allow` or `--allow` must approve.",
    "shortens-retention":
      "A change or a vacuum would keep less history than readers may rely on, which must be approved.",
    "truncates-history":
      "A change makes earlier versions unreadable, which `allow` or `--allow` must approve.",
    "unsafe-co-writer":
      "Spark and another engine write to one S3 table and could overwrite each other's commits, which must be approved.",
    "unused-allow": "Warning: a manifest's `allow` names a hazard that this plan does not have.",
    "upgrades-protocol":
      "A change shuts out readers or writers that lack a table feature, which `allow` or `--allow` must approve.",
  },
  "Changing a table's columns": {
    "column-dropped-and-declared": "A column is listed under `dropColumns`, and is also declared or renamed.",
    "column-in-use":
      "A column cannot be dropped or renamed while partitioning, clustering or an expression uses it.",
    "drops-every-column": "The change would leave a table without columns, or a struct without fields.",
    "drops-key-field": "A field of a map's key cannot be dropped, because two keys could then be equal.",
    "generated-value-differs":
      "Existing rows hold values that differ from what the column's new `generatedAlwaysAs` computes.",
    "identity-change":
      "A column with values cannot become an identity column, or change the start and step that it has used.",
    "invalid-column":
      "A column has more than one of `default`, `generatedAlwaysAs` and `identity`, or an identity that is not a `long`.",
    "invalid-generated-column":
      "A generated column's expression has the wrong type, or uses another generated column.",
    "needs-column-mapping":
      "A column's name has characters that need column mapping, which the manifest turns off.",
    "no-columns":
      "A new table declares no columns and has no source that gives it any, or `import` found none in a file.",
    "nondeterministic-expression":
      "A constraint or generated column uses a function whose result can change, such as the current time.",
    "not-null-in-collection":
      "A field inside an array or map is declared NOT NULL, which Delta does not enforce there.",
    "not-null-without-value":
      "A new NOT NULL column has nothing to fill it in the rows that the table already has.",
    "quoted-column-name":
      "A constraint has a name in double quotes, which delta-rs reads as a column but Spark reads as text.",
    "rename-conflict":
      "A column cannot be renamed, because the table already has a column with the new name.",
    "reserved-column-name":
      "The change data feed would be on for a table with a column name that the feed needs for itself.",
    "undeclared-column": "The table has a column that its manifest neither declares nor drops.",
    "unknown-rename-source": "A column's `renamedFrom` names a column that the table does not have.",
    "unstorable-void":
      "A table cannot be written, because it has the type `void` in an array or map, or as all of a struct or table.",
  },
  "Changing a table's layout, properties and features": {
    "above-max-protocol": "Warning: the table's protocol is already above the manifest's `maxProtocol`.",
    "change-feed-conflict":
      "With a change data feed, one commit cannot both rewrite files and rename, drop or map columns.",
    "empty-partition-value":
      "A new partition column holds empty values, which Delta would read back as null.",
    "exceeds-max-protocol": "The change would raise the table's protocol above the manifest's `maxProtocol`.",
    "feature-in-use": "A feature is listed under `dropFeatures`, but the table as declared still needs it.",
    "feature-not-droppable": "A feature is listed under `dropFeatures`, but Delta has no way to drop it.",
    "invalid-clustering":
      "The clustering columns are too many, repeated, of an unsuitable type or without statistics.",
    "invalid-mapping-change": "Delta does not allow this change of the table's column mapping mode.",
    "invalid-partitioning":
      "The partition columns are not valid for the table, or differ from those that it or its folders have.",
    "invalid-property": "A table property has a value that it cannot take.",
    "invalid-retention":
      "A retention is not a valid length of time, or the log would be kept for less time than deleted files.",
    "maintained-property": "A property is set that only the table's writers may maintain.",
    "missing-feature": "A commit needs a table feature that the table's protocol does not have.",
    "table-exists": "A table cannot be created or cloned at a location that already holds one.",
    "table-left-behind":
      "Warning: a table would be created while an undeclared one looks like its former self, as after a rename.",
    "unknown-feature": "The name is not that of a Delta table feature that deltaform knows.",
    "unknown-property": "A key that starts with `delta.` is not a Delta table property that can be set.",
  },
  "Expressions and queries": {
    "ambiguous-column": "A column name could belong to more than one table, such as both sides of a merge.",
    "arithmetic-overflow": "The result of a calculation is too large for its type.",
    "division-by-zero": "An expression divided by zero.",
    "expression-too-large": "An expression is longer or more deeply nested than the limits allow.",
    "invalid-cast": "A value cannot be converted to the type that an expression asks for.",
    "invalid-column-path":
      "Text that should name a column or a nested field, such as `address.city`, is malformed.",
    "invalid-expression":
      "An expression is not valid Spark SQL, or uses syntax that deltaform does not support.",
    "invalid-index": "An expression used an index outside an array, or 0 where counting starts at 1.",
    "invalid-map":
      "An expression built a map with a null or repeated key, or with unequal numbers of keys and values.",
    "invalid-parameter": "The value of a `:name` parameter cannot be turned into a SQL value.",
    "invalid-pattern": "A LIKE pattern, a regular expression's group or a replacement text is not valid.",
    "invalid-query": "A query cannot be parsed, or Spark cannot analyse it.",
    "invalid-type": "Text that should name a data type, such as `decimal(10,2)`, is not a valid one.",
    "query-failed": "The engine failed while it ran a query, and the message gives the engine's own reason.",
    "query-not-allowed":
      "A query is not a single SELECT, or calls a function that could read something other than its inputs.",
    "query-too-long": "A query has more characters than the limit allows.",
    "type-mismatch":
      "An operator, function or setting was given a value or column of a type that it cannot use.",
    "unknown-column": "An expression or setting names a column or field that does not exist.",
    "unknown-input": "A query reads a table that is not one of its inputs.",
    "unknown-parameter": "SQL uses a `:name` parameter that has no value.",
    "unsupported-collation":
      "An expression uses a column with a collation, whose rules of comparison deltaform cannot follow.",
    "unsupported-function":
      "An expression calls a function that deltaform does not support, or not with these arguments.",
    "wrong-arguments": "A function is called with the wrong number or form of arguments.",
  },
  "Reading source files": {
    "all-null-column": "A source column has only nulls and no declared type, so it is taken to be a string.",
    "ambiguous-binary":
      "Text for a binary column could be either hex or Base64, and `binaryFormat` does not say which.",
    "ambiguous-date":
      "A date could be read in more than one way, so `source.options.dateOrder` must say which.",
    "ambiguous-number":
      "A number could be read in more than one way, so `source.options.decimalSeparator` must say which.",
    "archive-too-large":
      "An archive or compressed file exceeds the limits on unpacked size, members or layers.",
    "conflicting-types": "A column has types in different source files that no single type can hold.",
    "corrupt-file": "A source file cannot be unpacked or read as Parquet, often because it was cut short.",
    "duplicate-column": "A source file, a query or `derive` gives two columns the same name, ignoring case.",
    "empty-rows-skipped": "Rows of a CSV file in which every value is empty are not loaded.",
    "empty-source": "The source is empty and the table declares no columns, so the columns are unknown.",
    "encrypted-file": "A Parquet file uses Parquet's own encryption, which deltaform cannot read.",
    "footer-holds-rows": "A line that `skipFooter` would leave out looks like a row of data.",
    "header-looks-like-data":
      "The line that is read as a CSV file's header looks like a row of data, so the file may have no header.",
    "invalid-encoding": "A source file that Spark reads is not valid UTF-8.",
    "json-as-text": "JSON objects or arrays go into a string column as their text.",
    "malformed-csv":
      "A line of a CSV file is not a whole row, as with an unclosed quote or the wrong number of values.",
    "malformed-json": "A JSON file or value is not valid, or holds something other than what it is read as.",
    "missing-source": "The files or the table that a job, clone or library call should read do not exist.",
    "nanoseconds-cut": "INT96 timestamps in a Parquet file lose their digits below a microsecond.",
    "nested-too-deep": "A column of JSON or Arrow data is nested more deeply than the limit allows.",
    "no-source-file": "`metadata.file` asks for each row's file name, but the rows do not come from files.",
    "option-does-not-apply":
      "A key under `source.options` has no effect on the format of the source's files.",
    "quoted-null":
      "A quoted CSV value matches `nullValues` and is read as null, unless `quotedNulls` says otherwise.",
    "record-too-long":
      "A single CSV or JSON record is longer than the limit, often because a quote or bracket is not closed.",
    "rows-unaccounted":
      "The reader gave another number of rows than a separate count of the file found, so nothing is loaded.",
    "skipped-source-file": "Something under a source is not read, such as a link to a folder or a pipe.",
    "source-changed": "The source changed between planning and loading, or while it was being read.",
    "text-in-expression":
      "An expression sees a Parquet column as text, though the table gives the column another type.",
    "text-stored-as-bytes": "A text column of a Parquet file goes into a binary column as its UTF-8 bytes.",
    "too-many-columns": "A source file or JSON object has more columns or keys than the limit allows.",
    "totals-row":
      "The last row of a CSV file holds the totals of the rows above it, and would be loaded as data.",
    "uneven-files":
      "The files of one load have different columns, and filling the gaps with null could be wrong.",
    "unknown-encoding":
      "A text file's encoding cannot be detected or does not fit its bytes, or the name given for it is unknown.",
    "unknown-format":
      "A file's name does not tell its format, or it is an office document that deltaform cannot read.",
    "unknown-time-zone": "`source.options.timeZone` is not the name of a time zone.",
    "unreadable-source-file":
      "A file of a source cannot be read, because its name is not UTF-8, it is a broken link, or its key has a `.` or `..` part.",
    "unsupported-encoding": "A column of a Parquet file is stored in an encoding that deltaform cannot read.",
    "unsupported-type": "A column has a type that Delta cannot store or deltaform does not support.",
  },
  "Writing rows": {
    "append-only": "The operation would change or remove rows of a table that has `delta.appendOnly` set.",
    "broken-history":
      "An SCD2 table's existing versions of a key are inconsistent, so no change can be added to them.",
    "conflicting-assignments":
      "An update or insert assigns a column twice, or both a struct and one of its fields.",
    "constraint-violated": "A new or existing row breaks one of the table's CHECK constraints.",
    "duplicate-key":
      "Several source rows have the same key, or a YAML map or JSON object has the same key twice.",
    "extra-columns":
      "The source has columns that the table lacks, and the job does not say what to do with them.",
    "extra-field": "A struct value has a field that the table's column lacks.",
    "generated-value-mismatch":
      "A row gives a generated column a value other than the one that its expression computes.",
    "identity-column-assigned":
      "A write updates an identity column, or inserts a value into one that is always generated.",
    "identity-overflow": "An identity column has run out of 64-bit values.",
    "incompatible-type":
      "Values cannot be converted to a column's type, or a column cannot be changed to the declared type.",
    "invalid-merge": "A merge has no keys or clauses, or has clauses or aliases that cannot go together.",
    "late-rows": "An SCD2 source has changes that are older than the history already stored for their keys.",
    "lossy-value": "A value cannot be stored in Delta exactly, such as a time with nanoseconds.",
    "missing-columns": "The source lacks columns that the table has, and the job does not say to fill them.",
    "multiple-matches":
      "Several source rows of a merge match one row of the table, so the result would be arbitrary.",
    "not-null-violated": "A new or existing row has no value for a NOT NULL column.",
    "outside-prune":
      "A merge would write a row outside its `prune` condition, where the next run would not find it.",
    "outside-replace-where":
      "An overwrite would write a row that does not meet its `replaceWhere` condition.",
    "reserved-column":
      "The table has a column name that the change data feed needs, so its changes cannot be written or read.",
    "sync-keeps-columns":
      "The source of a `sync` lacks some of the table's columns, whose values therefore stay as they are.",
    "table-not-empty": "The write mode loads only an empty table, and the table already has rows.",
    "unordered-rows": "A source row has null in the column that orders its changes, such as `sequenceBy`.",
    "value-does-not-fit": "A value cannot be converted to its column's type without being changed or lost.",
    "value-too-long": "A text value is longer than its `char` or `varchar` column allows.",
  },
  "Rows in the library": {
    "batch-too-large": "One column of an Arrow batch would hold more than 2 GiB.",
    "invalid-arrow": "Arrow data is malformed, repeats a column name, or changes its schema between batches.",
    "invalid-row":
      "A row that was passed to the library is not an object, or holds a value that cannot be written.",
    "stream-already-read": "A stream of Arrow batches was passed again after it had been consumed.",
    "too-many-rows":
      "The rows that were passed as objects exceed the size limit, which Arrow batches and files do not have.",
    "value-out-of-range": "A date or time in the table is outside the range of JavaScript's `Date`.",
  },
  "Job progress and guards": {
    "cannot-stream": "An incremental job is due, but cannot tell which of its query's rows are new.",
    "changed-file": "A source file has changed since an incremental job loaded it.",
    "check-after-commit":
      "Warning: a check can be run only after the steps that it judges have been committed.",
    "check-failed":
      "A check on a table's rows fails: an error stops the change, and a check of severity warn gives a warning.",
    "check-not-run": "Warning: a check that a change could break was not run.",
    "check-unsupported": "A step cannot be judged by its table's checks before it commits on this engine.",
    "clock-without-schedule":
      "A job's query or filter uses `:run_date` or `:run_time`, but without `every` the passing of time never makes it run.",
    "damaged-record": "A job's run record under `_deltaform/` cannot be read.",
    "duplicate-file":
      "A new source file has the same content as another one, so its rows could be loaded twice.",
    "guard-failed":
      "A job would break one of the limits under its `guards`, or cannot show that it keeps to them.",
    "invalid-check": "A check cannot be run as it is declared or stored.",
    "job-edited": "A job that runs only once has been edited since it ran.",
    "job-renamed": "A job uses the former name of a renamed job, whose progress has moved to the new name.",
    "marks-expire":
      "A table property makes transaction identifiers expire, so the table would forget that a job has run.",
    "missing-record":
      "The table's log says that a job has run, but its run record is missing from `_deltaform/`.",
    "newer-format": "A run record or saved plan was written by a newer release of deltaform.",
    "rerun-duplicates": "Warning: running an append job again loads rows that the table may still have.",
    "runs-before-load":
      "A one-off update or delete would run before its table's first load, and so would miss those rows.",
    "shared-file-name":
      "A changed file's rows cannot be replaced, because another job loaded a file of the same name.",
    "source-history-expired":
      "The source table's log no longer holds the versions that an incremental job has yet to read.",
    "source-replaced":
      "An incremental job's source is not the table, or the kind of source, that it read last time.",
    "source-rows-changed":
      "An incremental job reads only new rows, but its source table has had rows updated, deleted or restored.",
    "target-restored":
      "Someone else restored or replaced the target after the job last ran, which may have undone the job's work.",
    "too-many-bad-rows": "A run has more bad rows than its job's badRows.max allows.",
    "too-many-files":
      "A run with `changedFiles: replace` has more new or changed files than the limit allows.",
    "unknown-progress":
      "A job has never run, but its target has rows that may be its input, loaded under another job's name or by other means.",
    "unsafe-incremental":
      "An incremental job would delete the rows that are absent from its input, which is only the new part.",
  },
  "Saved plans and reviews": {
    "already-applied": "Everything in the saved plan has been applied already.",
    "cannot-save-plan": "The plan cannot be written to the path given with `--out`.",
    "deletes-more": "A step would now delete more rows than the reviewed plan showed.",
    "git-failed": "A Git command failed, and the message gives Git's own reason.",
    "invalid-base": "The manifests of the commit that `diff` compares with are not valid.",
    "invalid-plan": "A file is not a saved plan, cannot be read, or has been changed since it was saved.",
    "manifests-differ":
      "Warning: the manifests in this checkout differ from those in the saved plan, which are the ones applied.",
    "needs-guard":
      "A job whose deletions are known only after apply needs `guards.maxDeleted` before its plan can be saved.",
    "no-git": "Git cannot be run, or the project is not in a Git checkout.",
    "plan-too-large": "A saved plan is larger than the limit allows.",
    "stale-plan":
      "A table, source or variable has changed since the plan was made, so the plan must be made again.",
    "unknown-ref": "Git has no commit with the name that was given, as often happens in a shallow clone.",
  },
  "Concurrent writers": {
    "commit-in-between":
      "Warning: another writer committed after a step's rows were counted and before Spark committed the step.",
    "commit-outcome-unknown":
      "Contact was lost during a commit, which may or may not have succeeded; the table's history will tell.",
    "concurrent-append":
      "Another writer added a file that this operation should have read, so nothing was committed.",
    "concurrent-delete-delete":
      "Another writer removed a file that this operation also removes, so nothing was committed.",
    "concurrent-delete-read":
      "Another writer removed a file that this operation read, so nothing was committed.",
    "concurrent-transaction":
      "Another writer updated the same job progress, transaction identifier or metadata domain, so nothing was committed.",
    "concurrent-write":
      "Another writer committed first, and this operation cannot follow that commit, so nothing was committed.",
    "metadata-changed":
      "Another writer changed the table's schema or properties first, so nothing was committed.",
    "protocol-changed":
      "Another writer created the table or changed its protocol first, so nothing was committed.",
  },
  "Reading tables and their history": {
    "bad-range":
      "A range of changes starts after it ends, or gives one end as both a version and a timestamp.",
    "change-feed-off": "The change data feed was not enabled for all of the versions that were asked for.",
    "change-feed-schema-changed":
      "The table's schema changed within the range in a way that the change data feed cannot span.",
    "history-expired":
      "The table's log no longer holds the versions that are needed to read changes or to roll back.",
    "invalid-time-travel": "A version or timestamp is not valid, both are given, or a restore has neither.",
    "legacy-calendar":
      "A file holds a time before 1900 in Spark's legacy calendar, which cannot be converted reliably.",
    "table-not-found": "There is no Delta table at the location, or no table with the name.",
    "timestamp-out-of-range":
      "The time is before the table's oldest readable version, or after its latest one.",
    "unsupported-feature": "The table uses a Delta feature that deltaform cannot read or cannot write.",
    "unsupported-protocol": "The table needs a version of the Delta protocol that deltaform does not know.",
    "version-out-of-range": "The table's log does not hold the version that was asked for.",
  },
  "Damaged tables": {
    "checksum-mismatch":
      "The table's log contradicts its checksum file, so a log file may have been cut short or edited.",
    "corrupt-log": "A commit or checkpoint file in the table's log cannot be decoded.",
    "damaged-deletion-vector":
      "A deletion vector cannot be decoded, or does not match what the log says of it.",
    "damaged-file": "A Parquet file cannot be read, or does not match what the table's log says of it.",
    "invalid-log": "The log's files can be decoded, but do not add up to a valid table.",
    "invalid-partition-value":
      "A partition value in the log, in a folder's name or in a new row is not valid for its column's type.",
    "invalid-schema":
      "The schema in the table's log is malformed, or does not agree with the rest of its metadata.",
    "log-gap": "A commit is missing from the table's log, and no checkpoint covers it.",
    "missing-data-file":
      "The log lists a data file that no longer exists, usually because vacuum removed it.",
    "missing-row-count": "Row tracking needs the row count of a data file that has no statistics.",
    "row-count-mismatch":
      "Data files hold a different number of rows than the log says, so they were not rewritten.",
  },
  Maintenance: {
    "history-held":
      "Warning: history is kept past its retention, because an incremental job has yet to read it.",
    "invalid-z-order":
      "The table is clustered, or the Z-order columns are too many, partition columns or of an unsuitable type.",
    "not-a-partition-filter": "The condition of an optimize uses a column that is not a partition column.",
    "symlink-manifest-unsupported":
      "The table uses a feature, such as deletion vectors, that readers of a symlink manifest would misread.",
    "table-replaced": "The table was replaced by another after the clean-up of its log was planned.",
  },
  "Restore, rollback and destroy": {
    "being-destroyed": "A `destroy` of the table is running or was interrupted, so the table cannot be used.",
    "clone-needs-files": "A table cannot be destroyed while a shallow clone still reads its files.",
    "clustered-table":
      "A table with the clustering feature cannot be restored to, or replaced by, a partitioned one.",
    "files-vacuumed": "The version to restore or clone has lost data files, usually to a vacuum.",
    "nothing-to-restore": "A restore job's target does not exist yet, so it has no earlier version.",
    "nothing-to-undo": "Warning: `rollback` found no apply, or the last one has been undone already.",
    "restore-order": "A restore must come first on its table, but depends on a job that needs that table.",
    "several-restores": "Two jobs in one plan would restore the same table.",
    "still-declared":
      "Warning: the table to destroy is still declared, so the next apply will create it again.",
    "table-stays": "Warning: the apply being rolled back created a table, and `rollback` never deletes one.",
    "vacuum-running":
      "A restore is refused while a vacuum is running, which could delete the files that it needs.",
    "written-since":
      "Someone else has written to a table since the apply began, and `rollback` would undo that too.",
  },
  "Importing and converting": {
    "conflicting-schemas": "The Parquet files to convert give one column different types.",
    "inconsistent-partitions":
      "The Parquet files to convert are not all in the same layout of `column=value` folders.",
    "no-parquet-files": "The folder to convert holds no Parquet files.",
    "not-parquet": "A file in the folder to convert is not a readable Parquet file.",
    "not-plain-parquet":
      "The folder to convert has another engine's log, so some of its files may not be part of the data.",
    "nothing-to-import": "`import` found no Delta table or data file at the location.",
    "partition-type-needed":
      "A partition column of the folder to convert must be declared, because folder names do not tell its type.",
    "project-in-source":
      "The folder to import contains the project, so its job would also read the manifests and tables.",
  },
  "Storage and resources": {
    "access-denied":
      "The file system or object store refused access with the current permissions or credentials.",
    "bucket-not-found": "The bucket or container in a location does not exist.",
    "disk-full": "The disk that holds a table or the scratch files is full.",
    "file-not-found": "A file that deltaform was about to read does not exist.",
    "invalid-scratch-limit": "`DELTAFORM_SCRATCH_LIMIT` is not a size above zero, such as `20GB`.",
    "invalid-storage-option":
      "A storage option or its environment variable has an unknown name or an invalid value.",
    "missing-storage-account": "An Azure location does not name its storage account, and no setting does.",
    "no-scratch-space": "A folder for scratch files cannot be created in the temporary directory.",
    "out-of-memory": "The work does not fit in the memory limit, even with spilling to disk.",
    "scratch-limit": "The work needs more scratch space on disk than the limit allows.",
    "storage-failed":
      "The file system or object store reported an error that trying again is unlikely to cure.",
    "storage-unavailable": "The object store could not be reached, or kept failing, after several tries.",
    "unsafe-store":
      "The storage cannot create a file only if it is absent, so one commit could overwrite another.",
  },
  Catalogs: {
    "catalog-denied": "Unity Catalog rejected the token, or its owner lacks a privilege.",
    "catalog-failed": "Unity Catalog refused a request, or gave an answer that cannot be used.",
    "catalog-not-found":
      "Unity Catalog has no catalog with that name, and deltaform creates only schemas and tables.",
    "catalog-unavailable": "Unity Catalog could not be reached, or kept failing, after several tries.",
    "location-mismatch": "The catalog's entry for a name does not point at the declared table's location.",
    "managed-table": "The catalog manages this table's files, so deltaform will not rename or destroy it.",
    "no-catalog":
      "Unity Catalog is needed, but its address is not set, or the address or token is malformed.",
    "not-a-delta-table": "The name in the catalog belongs to a view or to a table in another format.",
    "unresolved-name":
      "The location of an undeclared table is needed, but the catalog has not been asked for it.",
  },
  Spark: {
    "invalid-spark-remote": "`SPARK_REMOTE` is not a valid Spark Connect address.",
    "no-spark-remote": "A step needs Spark, and `SPARK_REMOTE` is not set.",
    "spark-cannot-see": "Spark does not find a table or file at the location where this machine finds it.",
    "spark-denied": "The Spark Connect server refused the token in `SPARK_REMOTE`.",
    "spark-error": "Spark failed to run a statement, and the message gives Spark's own reason.",
    "spark-session-lost": "The Spark Connect server restarted or ended the session during a step.",
    "spark-unreachable": "No Spark Connect server answers at the address in `SPARK_REMOTE`.",
    "spark-without-delta": "The Spark server was started without Delta's package, SQL extension or catalog.",
    "unsupported-on-spark":
      "The Spark engine cannot do what this step needs, so run the step with `engine: embedded`.",
  },
} as const satisfies Record<string, Record<string, string>>;

type Topics = typeof ERROR_CODES;
type ListedCode = { [Topic in keyof Topics]: keyof Topics[Topic] }[keyof Topics];

// biome-ignore lint/suspicious/noEmptyInterface: only-listed-codes.d.ts adds to it, which a type alias does not allow.
export interface CodeChecks {}

/**
 * A listed code inside deltaform, so that a misspelt one does not compile. For programs that use the library it is
 * any string: they may raise codes of their own, and later releases add more.
 */
export type ErrorCode = CodeChecks extends { onlyListed: true } ? ListedCode : string;
