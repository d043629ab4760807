def require_balance(problem):
    pass
