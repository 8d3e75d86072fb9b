"""Charts, and the pages that hold them.

`findings` gathers what is known of a result, and `story` puts it in sentences. `charts/` draws it,
`page/` writes the HTML report, and `paper/` reruns the paper's experiments.
"""
