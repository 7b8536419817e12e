from mechaudit.inputs.weights import metric_violation as metric_violation
