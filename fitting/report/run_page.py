def write_report(run, path):
    pass
