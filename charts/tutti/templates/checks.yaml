{{- /* Values that contradict each other stop the install, with the remedy. */}}
{{- with .Values.nats }}
{{- if and (not .url) (or (ne .auth "token") .caSecret .certSecret) }}
{{- fail "the built-in NATS server takes a token and no TLS; set nats.url to use nats.auth, nats.caSecret or nats.certSecret" }}
{{- else if and .url (ne .auth "none") (not .secret) }}
{{- fail "an outside NATS server needs nats.secret, or nats.auth=none" }}
{{- else if and (eq .auth "none") .secret }}
{{- fail "nats.secret is not used with nats.auth=none; say what it holds in nats.auth" }}
{{- end }}
{{- end }}

{{- with .Values.s3 }}
{{- if and (not .store) (or .endpoint .identity .caSecret (eq .addressing "virtual")) }}
{{- fail "s3.endpoint, s3.identity, s3.caSecret and virtual s3.addressing are for an outside server; set s3.store too" }}
{{- else if and .store (eq .identity (ne .secret "")) }}
{{- fail "an outside store needs either s3.secret or s3.identity" }}
{{- end }}
{{- end }}

{{- if and .Values.serviceAccount.name .Values.serviceAccount.annotations }}
{{- fail "serviceAccount.annotations cannot change the existing account of serviceAccount.name; set only one" }}
{{- end }}

{{- with .Values.worker.autoscaling }}
{{- if and .enabled (ne (empty $.Values.nats.url) (empty .monitor)) }}
{{- fail "set worker.autoscaling.monitor with nats.url, and only then" }}
{{- else if gt (int .minReplicas) (int .maxReplicas) }}
{{- fail "worker.autoscaling.minReplicas is above maxReplicas" }}
{{- end }}
{{- end }}

{{- with .Values.training }}
{{- if or .once .schedule }}
{{- if not .corpus }}
{{- fail "a training needs training.corpus" }}
{{- else if eq (empty .questions) (empty .language) }}
{{- fail "a training needs either training.questions or training.language" }}
{{- else if and .lexicon (not .language) }}
{{- fail "training.lexicon goes with training.language" }}
{{- else if and .recipe .inlineRecipe }}
{{- fail "set either training.recipe or training.inlineRecipe" }}
{{- else if and (eq .command "sweep") (or .publish (not .outputClaim)) }}
{{- fail "a sweep's results go only to its output folder; set training.outputClaim, and not training.publish" }}
{{- else if not (or .publish .outputClaim) }}
{{- fail "the voice would vanish with its pod; set training.publish or training.outputClaim" }}
{{- else if and (or .publish (eq .command "sweep")) (not .test) }}
{{- fail "publishing and sweeping compare scores; set training.test" }}
{{- end }}
{{- range list .corpus .test .recipe .questions .language .lexicon }}
{{- if and (hasPrefix "/" .) (not $.Values.corpus.claim) }}
{{- fail (printf "%s is on no volume; set corpus.claim" .) }}
{{- end }}
{{- end }}
{{- end }}
{{- end }}
