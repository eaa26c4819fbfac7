# escape=`

# docker build -t shop config/deploy/iis
# "tailrace" is the image of Dockerfile.windows. Without Hyper-V isolation, both must match the host's release.
FROM tailrace AS agent

FROM mcr.microsoft.com/windows/servercore/iis:windowsservercore-ltsc2022
COPY --from=agent C:\tailrace C:\tailrace
COPY appsettings.json C:\config\appsettings.json
# Windows would end the container five seconds into a stop. IIS gets nine, and the flush nine more.
RUN reg add HKLM\System\CurrentControlSet\Services\cexecsvc /v ProcessShutdownTimeoutSeconds /t REG_DWORD /d 25 /f `
 && reg add HKLM\System\CurrentControlSet\Control /v WaitToKillServiceTimeout /t REG_SZ /d 25000 /f

# Add the site here: COPY site C:\inetpub\wwwroot

ENV TAILRACE_CONFIG=C:\config\appsettings.json TAILRACE_STATE_DIR=C:\state UV_THREADPOOL_SIZE=32
VOLUME ["C:\\state"]
ENTRYPOINT ["C:\\tailrace\\node.exe", "C:\\tailrace\\dist\\tailrace.js"]
CMD ["run", "--listen", "0.0.0.0:9480", "--", "C:\\ServiceMonitor.exe", "w3svc"]
