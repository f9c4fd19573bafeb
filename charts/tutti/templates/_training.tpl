{{/* The name of the run, and of its output folder. */}}
{{- define "tutti.run" }}{{ .Values.training.publish | default (include "tutti.name" .) }}{{ end }}

{{/* The spec that the Job and the CronJob share. */}}
{{- define "tutti.training" -}}
{{- $training := .Values.training }}{{ $args := list $training.command -}}
{{- if $training.inlineRecipe }}{{ $args = append $args "/etc/tutti/recipe/recipe.yaml" }}{{ end -}}
{{- with $training.recipe }}{{ $args = append $args . }}{{ end -}}
{{- range $flag := list "corpus" "test" "questions" "language" "lexicon" "publish" -}}
{{- with get $training $flag }}{{ $args = append $args (printf "--%s=%s" $flag .) }}{{ end -}}
{{- end -}}
{{- $run := include "tutti.run" . -}}
{{- $args = concat $args (list (print "--run=" $run) (print "--out=/out/" $run) "--workers=0") $training.args -}}
backoffLimit: {{ int $training.retries }}
podFailurePolicy:
  rules:
    # Pre-emption uses up no retry.
    - action: Ignore
      onPodConditions:
        - {type: DisruptionTarget, status: "True"}
    # Unusable input, a version held back, a cancelled run: a retry would change nothing.
    - action: FailJob
      onExitCodes: {containerName: training, operator: In, values: [2, 3, 4]}
template: {{- include "tutti.client" (list . "training" $training $args) | nindent 2 }}
{{- end }}

{{/* A Job cannot be changed, so its name follows all that it does. */}}
{{- define "tutti.jobName" -}}
{{ include "tutti.name" . }}-training-{{ print (include "tutti.training" .) (toYaml .Values.training.inlineRecipe) | sha256sum | trunc 8 }}
{{- end }}
